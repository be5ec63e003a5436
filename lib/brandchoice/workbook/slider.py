"""The live slider of a notebook."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets
from matplotlib.figure import Figure

from brandchoice.plots.style import render


def slider(draw: Callable[..., Figure], ranges: Mapping[str, tuple[float, float, float]]) -> Any:
    """Sliders above an image that `draw` refreshes."""
    image = ipywidgets.Image(format="png", layout={"max_width": "720px"})
    controls: dict[str, Any] = {}

    def redraw(_change: object = None) -> None:
        image.value = render(draw(**{name: c.value for name, c in controls.items()}), "png")

    for name, (least, most, step) in ranges.items():
        default = inspect.signature(draw).parameters[name].default
        whole = all(isinstance(number, int) for number in (least, most, step))
        controls[name] = (ipywidgets.IntSlider if whole else ipywidgets.FloatSlider)(
            value=least if default is inspect.Parameter.empty else default,
            min=least,
            max=most,
            step=step,
            description=name.replace("_", " "),
            continuous_update=False,
            style={"description_width": "initial"},
        )
        controls[name].observe(redraw, names="value")
    redraw()
    return ipywidgets.VBox([*controls.values(), image])
