"""The page and the sentence with which `reproduce` ends."""

import importlib.metadata
from collections import defaultdict
from pathlib import Path

from ...files import markdown_table, markdown_text, write_atomically
from .. import machine
from .verdict import DIFFERENT, MADE, Finding

_ON_WHAT_IS_MADE = (
    "The runs of every study are judged, and so are the untimed tables of the paper. Pictures, "
    "pages and the other tables are listed as made: they are computed from judged runs or only "
    "illustrate, and are not compared themselves. No time is compared."
)


def conclusion(findings: list[Finding], crashed: list[str], sentences: list[str]) -> str:
    """Say in plain words whether the shipped results came back."""
    names = defaultdict(list)
    for finding in findings:
        names[finding.verdict].append(finding.name)
    if crashed:
        text = f"Not reproduced: {', '.join(crashed)} did not run to the end."
    elif DIFFERENT in names:
        text = f"Not reproduced: there are other results in {', '.join(names[DIFFERENT])}."
    elif names.keys() - {MADE}:
        text = "Reproduced: no result that was compared differs from the shipped one."
    else:
        text = "The notebooks ran, but they made nothing to compare with the shipped results."
    if names:
        text += f" Results: {'; '.join(f'{len(names[each])} {each}' for each in names)}."
    if sentences:
        text += f" Sentences of the text that no longer hold: {len(sentences)}."
    return text


def write(
    path: Path, quick: bool, findings: list[Finding], crashed: list[str], sentences: list[str]
) -> None:
    """Write the verdict as a page that can be passed on: it names no user and no folder."""
    facts = {"dmoead-core": importlib.metadata.version("dmoead-core"), "commit": machine.commit()}
    facts |= {"protocol": "quick" if quick else "full", **machine.describe()}
    lines = ["# Did the results come back?", "", conclusion(findings, crashed, sentences), ""]
    lines += [f"- {name}: {markdown_text(value)}" for name, value in facts.items()]
    if sentences:
        lines += ["", "## Sentences that no longer hold", ""]
        lines += [f"- {markdown_text(sentence)}" for sentence in sentences]
    if findings:
        rows = [(f"`{name}`", verdict, markdown_text(why)) for name, verdict, why in findings]
        table = markdown_table([("name", "verdict", "detail"), *rows])
        lines += ["", "## Each result", "", _ON_WHAT_IS_MADE, "", table.rstrip()]
    write_atomically(path, "\n".join([*lines, ""]).encode())
