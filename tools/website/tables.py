"""Make the tables of results fit for a reader who has not seen the code."""

import re

from bs4 import BeautifulSoup, Tag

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
