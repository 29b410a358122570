"""One look for all figures: a colour-blind-safe colour and a marker for each algorithm."""

from collections.abc import Iterable
from typing import Any

import seaborn as sns
from matplotlib import backends, get_backend, rcParams, rcParamsDefault

# The palette of Okabe and Ito. The marker tells the algorithms apart in grey print.
_LOOKS = {
    "DNSGA-II": ("#E69F00", "s"),
    "DNSGA-II-CVM": ("#009E73", "^"),
    "ICADMO": ("#CC79A7", "D"),
    "dMOEAD-M": ("#0072B2", "o"),
    "dMOEAD-M+": ("#D55E00", "P"),
}
COLOURS = {name: colour for name, (colour, _) in _LOOKS.items()}
MARKERS = {name: marker for name, (_, marker) in _LOOKS.items()}
OTHER_COLOURS = ("#56B4E9", "#7F7F7F", "#000000")  # for what is none of the algorithms
TRUE_FRONT = "#333333"
TIME_COLOURMAP = "viridis"
PAGE_WIDTH = 7.2  # inches: type in a figure this wide prints at its own size


def look(algorithm: str) -> dict[str, Any]:
    """Return the colour, marker and label of an algorithm, as keywords for `Axes.plot`."""
    colour, marker = _LOOKS.get(algorithm, (OTHER_COLOURS[1], "x"))
    return {"color": colour, "marker": marker, "label": plain(algorithm)}


def unused_look(algorithm: str, used: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Return an algorithm's `look`, or another if one of the looks `used` has that colour."""
    taken = [each["color"] for each in used]
    if look(algorithm)["color"] not in taken:
        return look(algorithm)
    spare = [*OTHER_COLOURS, *sns.color_palette("dark").as_hex()]
    spare += sns.husl_palette(len(taken)).as_hex()
    colour = next(colour for colour in spare if colour not in taken)
    return look(algorithm) | {"color": colour, "marker": "v*X<>ph"[len(taken) % 7]}


def plain(text: str) -> str:
    """Return a user's text so that matplotlib shows it as it is, and not as mathematics."""
    space = " " if text.startswith("_") else ""  # or a legend would leave it out
    return space + text.replace("$", r"\$")


def use_style() -> None:
    """Give every later figure the project's look, in any font that the user has chosen."""
    _draw_in_the_notebook()
    fonts = {key: rcParams[key] for key in ("font.family", "font.sans-serif")}
    # A font that was inserted in place is in Matplotlib's default list too.
    if fonts["font.sans-serif"] == ["DejaVu Sans", *rcParamsDefault["font.sans-serif"][1:]]:
        del fonts["font.sans-serif"]
    sns.set_theme(
        context="paper",
        style="ticks",
        palette=[COLOURS["dMOEAD-M"], *list(COLOURS.values())[:3], *OTHER_COLOURS],
        rc={
            "figure.figsize": (PAGE_WIDTH, 3.0),
            "figure.dpi": 100,
            "figure.constrained_layout.use": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "lines.markersize": 3.5,
            "lines.markeredgewidth": 0.6,
            "pdf.fonttype": 42,
            **fonts,
        },
    )


def _draw_in_the_notebook() -> None:
    """Clusters set MPLBACKEND=Agg, with which a notebook would show no picture."""
    from IPython import get_ipython

    shell = get_ipython()
    to_files = backends.backend_registry.list_builtin(backends.BackendFilter.NON_INTERACTIVE)
    if hasattr(shell, "kernel") and get_backend().lower() in to_files:
        shell.run_line_magic("matplotlib", "inline")
