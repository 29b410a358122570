"""The page and the sentence with which `reproduce` ends."""

import importlib.metadata
from collections import defaultdict
from pathlib import Path

from ...files import markdown_table, markdown_text, write_atomically
from .. import machine
from .verdict import DIFFERENT, ILLUSTRATION, TIMED, UNJUDGED, Finding


def conclusion(findings: list[Finding], crashed: list[str], sentences: list[str]) -> str:
    """Say in plain words whether the shipped results came back."""
    names = defaultdict(list)
    for finding in findings:
        names[finding.verdict].append(finding.name)
    if crashed:
        text = f"Not reproduced: {', '.join(crashed)} did not run to the end."
    elif DIFFERENT in names:
        text = f"Not reproduced: there are other results in {', '.join(names[DIFFERENT])}."
    elif UNJUDGED in names:
        text = "Not confirmed: some results could not be judged."
    elif names.keys() - {TIMED}:
        text = "Reproduced: no result differs from the shipped one."
    elif names:
        text = "The notebooks ran, and all that is not a time agrees."
    else:
        text = "The notebooks ran, but they made nothing to compare with the shipped results."
    if names:
        tally = "; ".join(f"{len(names[verdict])} {verdict}" for verdict in names)
        text += f" Tables and figures: {tally}."
    if unjudged := names[UNJUDGED] + names[ILLUSTRATION]:
        text += f" Not judged: {', '.join(unjudged)}."
    if names[TIMED]:
        text += f" Times were not compared in {', '.join(names[TIMED])}."
    if sentences:
        text += f" Sentences of the text that no longer hold: {len(sentences)}."
    return text


def write(
    path: Path, runs: int, findings: list[Finding], crashed: list[str], sentences: list[str]
) -> None:
    """Write the verdict as a page that can be passed on: it names no user and no folder."""
    facts = {"dmoead-core": importlib.metadata.version("dmoead-core"), "commit": machine.commit()}
    facts |= {"runs a cell": str(runs), **machine.describe()}
    lines = ["# Did the results come back?", "", conclusion(findings, crashed, sentences), ""]
    lines += [f"- {name}: {markdown_text(value)}" for name, value in facts.items()]
    if sentences:
        lines += ["", "## Sentences that no longer hold", ""]
        lines += [f"- {markdown_text(sentence)}" for sentence in sentences]
    if findings:
        rows = [(f"`{name}`", verdict, markdown_text(why)) for name, verdict, why in findings]
        table = markdown_table([("name", "verdict", "detail"), *rows])
        lines += ["", "## Each table and figure", "", table.rstrip()]
    write_atomically(path, "\n".join([*lines, ""]).encode())
