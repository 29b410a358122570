"""Make the tables of results fit for a reader who has not seen the code."""

import copy
import re

from bs4 import BeautifulSoup, Tag
from IPython.core.latex_symbols import latex_symbols

SHOWN_AS = {
    "rgd_mean": "mean rGD",
    "rgd_mean_printed": "printed",
    "rgd_printed": "printed",
    "rgd_ratio": "rGD over the printed",
    "hvr_difference": "HVR minus the printed",
    "share_of_printed": "share of the printed",
    "p_holm": "p (Holm)",
    "NaN": "\N{EN DASH}",
    "nan": "\N{EN DASH}",
}
LONG_ENTRY = 24  # characters; on a phone a longer one gets a line to itself
SYMBOLS = latex_symbols | {r"\le": "≤", r"\ge": "≥", r"\lfloor": "⌊", r"\rfloor": "⌋", r"\text": ""}


def tidy(html: str) -> str:
    """Show a dash for a missing value, words for a column's name, and no mere row numbers."""
    if "<table" not in html:
        return html
    page = BeautifulSoup(html, "html.parser")
    for table in page.select("table"):
        for entry in table.select("th, td"):
            if shown := SHOWN_AS.get(entry.get_text(strip=True)):
                entry.string = shown
        for entry in row_numbers(table):
            entry.decompose()
    return str(page)


def tidy_markdown(text: str) -> str:
    """Show the same words in a Markdown table and its caption, and keep "(25, 10)" on one line."""
    if "```" in text or not re.search(r"(?m)^\|", text):
        return text
    text = re.sub(r"(\w|\\_)+", lambda word: SHOWN_AS.get(word[0].replace("\\", ""), word[0]), text)
    return re.sub(r"(\(\d+,) (?=\d+\))", "\\1\N{NO-BREAK SPACE}", text)


def row_numbers(table: Tag) -> list[Tag]:
    """Return the first column if it has no name and only counts the rows from 0."""
    corner, index = table.select("thead th:first-child"), table.select("tbody th")
    counts = [entry.get_text(strip=True) for entry in index] == list(map(str, range(len(index))))
    named = any(entry.get_text(strip=True) for entry in corner)
    return [*corner, *index] if index and counts and not named else []


def grid(table: Tag, part: str) -> list[list[Tag]]:
    """Return the rows of "thead" or "tbody", with a cell in every place that it spans."""
    rows = table.select(f"{part} > tr")
    places: list[dict[int, Tag]] = [{} for _ in rows]
    for k, row in enumerate(rows):
        column = 0
        for cell in row.select("th, td"):
            while column in places[k]:
                column += 1
            height, width = (int(str(cell.get(span, "1"))) for span in ("rowspan", "colspan"))
            for covered in places[k : k + height]:
                covered.update(dict.fromkeys(range(column, column + width), cell))
    return [[row[column] for column in sorted(row)] for row in places]


def headings(table: Tag) -> list[str]:
    """Return one heading for each column, however many rows the table's head has."""
    rows = [[text_of(cell) for cell in row] for row in grid(table, "thead")]
    # Above the index, pandas writes what the columns' levels are called, and last the index's name.
    index = len([cell for row in grid(table, "tbody")[:1] for cell in row if cell.name == "th"])
    return [
        column[-1] if k < index else ", ".join(filter(None, column))
        for k, column in enumerate(zip(*rows, strict=True))
    ]


def label_entries(table: Tag) -> None:
    """Give each row all its entries, and each its heading, so that a phone can list the rows."""
    labels = headings(table)
    for row, cells in zip(table.select("tbody > tr"), grid(table, "tbody"), strict=True):
        for k, (label, cell) in enumerate(zip(labels, cells, strict=False)):
            cell["data-label"] = label
            if len(text_of(cell)) > LONG_ENTRY:
                cell["data-long"] = ""
            if cell.parent is not row:  # it reaches down from a row above
                repeated = copy.copy(cell)
                repeated.attrs = {"data-label": label, "class": "repeated"}
                row.select("th, td")[k].insert_before(repeated)


def text_of(part: Tag) -> str:
    """Return the text on one line, with its formulas spelled as plain text."""
    return " ".join(re.sub(r"\\\((.*?)\\\)", spell, part.text, flags=re.DOTALL).split())


def spell(formula: re.Match[str]) -> str:
    text = re.sub(r"\\[A-Za-z]+", lambda name: SYMBOLS.get(name[0], name[0][1:]), formula[1])
    return re.sub(r"\\.|[{}]", "", text)
