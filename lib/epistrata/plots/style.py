"""The one look of every figure. It applies while a figure is built or saved, and never globally."""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from PIL import Image

INK, GREY = "#222222", "#8a8a8a"
SEQUENTIAL = "mako_r"
REFERENCE = "uncontained"  # a series of this name is drawn as a grey backdrop

_COLOURS = [sns.color_palette("colorblind")[k] for k in (0, 3, 2, 4, 1, 9, 5, 7, 6, 8)]
_DASHES = ["-", "-", "-", "-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.2, 1.2, 1.2))]
_WIDER_FONTS = {"Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic"}
_SETTINGS = {
    **sns.axes_style("ticks"),
    **sns.plotting_context("paper"),
    "font.family": ["DejaVu Sans", *sorted(_WIDER_FONTS.intersection(get_font_names()))],
    "text.parse_math": False,  # users' text stays text
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.8,
    "axes.titlelocation": "left",
    "axes.xmargin": 0,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.title_fontsize": 8.5,
    "figure.titlesize": 10.5,
    "pdf.fonttype": 42,
}


def house_style() -> AbstractContextManager:
    """The settings under which a figure is built and drawn."""
    return mpl.rc_context(_SETTINGS)


class Picture(Figure):
    """A figure that keeps its style when it is saved, and shows itself in a notebook without pyplot."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with house_style():
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
        # A palette makes the picture, and so a stored notebook, a third of the size.
        Image.open(image).convert("RGB").quantize(dither=Image.Dither.NONE).save(small := io.BytesIO(), "png")
        return small.getvalue()

    def __repr__(self) -> str:
        return "<Figure>"


def canvas(
    panels: int, title: str = "", *, columns: int = 2, height: float = 3.0, **sharing: Any
) -> tuple[Picture, list[Axes]]:
    """A figure of page width, or of column width for a single panel."""
    columns = min(columns, panels)
    rows = -(-panels // columns)
    figure = Picture((8.0 if columns > 1 else 5.8, rows * height + 0.25 * bool(title)), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[panels:]:
        spare.remove()
    if title:
        figure.suptitle(title, x=0.01, ha="left", wrap=False)
    return figure, axes[:panels]


def unit_of(label: str) -> float:
    """What a fraction is multiplied by on an axis with this label."""
    return 100 if "%" in label else 1e5 if "per 100,000" in label else 1


def colour(k: int) -> Any:
    """The ``k``-th of ten colours that colour-blind readers can tell apart."""
    return _COLOURS[k % len(_COLOURS)]


def pens(names: Sequence[Any], ordered: bool = False) -> dict[Any, dict[str, Any]]:
    """A line style for each name: dark to light if they are ordered, as ages are."""
    own = [name for name in names if name != REFERENCE]
    ramp = sns.color_palette("viridis", as_cmap=True)(np.linspace(0, 0.92, len(own)))
    styles: dict[Any, dict[str, Any]] = {REFERENCE: {"color": GREY, "linestyle": (0, (3, 2)), "zorder": 1.9}}
    for k, name in enumerate(own):
        styles[name] = {"color": ramp[k]} if ordered else {"color": colour(k), "linestyle": _DASHES[k % 7]}
    return styles


def add_legend(figure: Figure, handles: dict[Any, Any], title: Any = None) -> None:
    """Put the legend beside the panels, never over the data."""
    labels, columns = [str(name) for name in handles], 1 + (len(handles) - 1) // 14
    figure.legend(
        list(handles.values()),
        labels,
        title=title,
        loc="outside right center",
        ncols=columns,
        columnspacing=1,
    )
