"""Source, sliders and animations for the lessons, made so that they survive without a kernel."""

import inspect
import io
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
from IPython.display import Image, Markdown, display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image as Bitmap

ANIMATION_COLOURS = 64
# A reloaded JupyterLab page updates widgets, but no ordinary output. So there a widget shows the
# picture, and hides the ordinary copy below it for as long as the sliders have a kernel.
_LIVE_IN_JUPYTERLAB = """<style>
.live-picture, .jp-OutputArea-child:has(.live-picture) + .jp-OutputArea-child { display: none }
.jp-OutputArea-child .live-picture { display: block; align-self: start }
</style>"""


def source(*functions: Callable[..., Any]) -> Markdown:
    """Show functions as they stand in their file, so that a page cannot drift from the code."""
    text = "\n\n".join(map(inspect.getsource, functions))
    return Markdown(f"```python\n{text}```")


def still(figure: Figure) -> Image:
    """Close a figure, and return its picture."""
    plt.close(figure)
    png = io.BytesIO()
    figure.savefig(png, format="png", metadata={"Software": None})
    return Image(png.getvalue())


def sliders(draw: Callable[..., Figure], **choices: tuple[Iterable[Any], Any]) -> None:
    """Show a slider for each keyword, above the figure that `draw` makes of their values.

    The figure is also an ordinary output, so it stays in the saved notebook for those who only
    read.

    Parameters
    ----------
    draw : callable
        Takes the keywords, and returns a new figure.
    **choices : (values, first)
        The values that a slider offers, and the one at which it starts.
    """
    controls = {}
    for name, (values, first) in choices.items():
        values = list(values)
        if first not in values:
            raise ValueError(f"the slider {name} starts at {first!r}, which is none of its values")
        controls[name] = ipywidgets.SelectionSlider(
            options=[(str(value), value) for value in values],
            value=first,
            description=name,
            continuous_update=False,
            style={"description_width": "9em"},
            layout={"width": "34em"},
        )
    errors = ipywidgets.Output()  # a callback's traceback would otherwise go to the log

    def picture() -> Image:
        return still(draw(**{name: control.value for name, control in controls.items()}))

    first_picture = picture()
    live = ipywidgets.Image(value=first_picture.data).add_class("live-picture")
    style = ipywidgets.HTML(_LIVE_IN_JUPYTERLAB, layout={"display": "none"})
    display(ipywidgets.VBox([*controls.values(), errors, live, style]))
    saved = display(first_picture, display_id=True)

    @errors.capture(clear_output=True)
    def redraw(_change: Any) -> None:
        new_picture = picture()
        live.value = new_picture.data
        saved.update(new_picture)

    for control in controls.values():
        control.observe(redraw, "value")


def animation(
    figure: Figure, update: Callable[[Any], Iterable[Any]], frames: Iterable[Any], fps: float = 6
) -> Image:
    """Close a figure, and return it as an animated PNG, which a browser plays without scripts.

    Parameters
    ----------
    update : callable
        `update(frame)` moves the figure's artists, and returns those that it moves.
    """
    frames = list(frames)
    if not frames:
        raise ValueError("frames is empty")
    plt.close(figure)
    canvas = FigureCanvasAgg(figure)
    for artist in update(frames[0]):
        artist.set_animated(True)
    canvas.draw()  # what never moves is drawn once
    background = canvas.copy_from_bbox(figure.bbox)

    pictures = []
    for frame in frames:
        canvas.restore_region(background)
        for artist in update(frame):
            figure.draw_artist(artist)
        size = canvas.get_width_height()
        pictures.append(Bitmap.frombytes("RGBA", size, bytes(canvas.buffer_rgba())).convert("RGB"))

    # The frames of an animated PNG share one palette.
    palette = pictures[-1].quantize(ANIMATION_COLOURS, Bitmap.Quantize.MAXCOVERAGE)
    first, *rest = (p.quantize(palette=palette, dither=Bitmap.Dither.NONE) for p in pictures)
    png = io.BytesIO()
    first.save(png, "png", save_all=True, append_images=rest, duration=1000 / fps)
    return Image(png.getvalue())
