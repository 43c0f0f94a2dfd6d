"""Charts of labelled tables. ``panels`` maps the label of each panel to its table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..values.policy import Policy
from .phases import shade_phases
from .style import GREY, INK, SEQUENTIAL, Picture, add_legend, canvas, colour, house_style, pens, unit_of

Panels = Mapping[str, pd.DataFrame | pd.Series]
_PLAIN = "{:g}".format


def _tables(panels: Panels) -> dict[str, pd.DataFrame]:
    if not isinstance(panels, Mapping) or not panels:
        raise ValueError("panels must map an axis label to a table, as in {'Infectious (%)': run['I']}.")
    return {str(label): pd.DataFrame(table) for label, table in panels.items()}


def _heading(name: Any) -> str:
    text = "" if name is None else str(name)
    return text[:1].upper() + text[1:]


def _plain_log_ticks(ax: Axes) -> None:
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _PLAIN(value)))
    ax.yaxis.set_minor_formatter(NullFormatter())


def _finish(figure: Picture, handles: dict[Any, Any], tables: dict[str, pd.DataFrame]) -> Picture:
    if len(handles) > 1:
        add_legend(figure, handles, _heading(next(iter(tables.values())).columns.name) or None)
    return figure


def lines(
    panels: Panels,
    *,
    title: str = "",
    letters: str = "",
    ordered: bool = False,
    markers: bool = False,
    log: bool = False,
    zero: bool = True,
    schedule: Mapping[float, Policy] | None = None,
    levels: Mapping[str, float] | None = None,
    bands: Mapping[str, pd.DataFrame] | None = None,
) -> Picture:
    """A line for each column, against the index, whose name labels the horizontal axis.

    Args:
        panels: ``{label of the vertical axis: table}``.
        title: Stands above the figure.
        letters: One for each panel, as in a paper's "a" and "b".
        ordered: The columns have an order, as ages do, which their colours should show.
        markers: Mark each point.
        log: Use a logarithmic vertical axis.
        zero: Begin a linear vertical axis at 0.
        schedule: Shade these policies' phases.
        levels: Named horizontal lines in the first panel.
        bands: Named tables with the columns ``low`` and ``high``, to shade in the first panel.
    """
    tables = _tables(panels)
    styles = pens(list(dict.fromkeys(name for table in tables.values() for name in table)), ordered)
    with house_style():
        figure, axes = canvas(len(tables), title)
        handles: dict[Any, Any] = {}
        for k, (ax, (label, table)) in enumerate(zip(axes, tables.items(), strict=True)):
            across, unit = _heading(table.index.name), unit_of(label)
            for place, (name, column) in enumerate(table.items()):
                known = column.dropna()
                x = known.index * unit_of(across) if "%" in across else known.index
                mark: dict[str, Any] = {"marker": "os^DPvX"[place % 7], "ms": 4.5} if markers else {}
                mark |= {"linestyle": ""} if len(known) == 1 else {}
                (handles[name],) = ax.plot(x, known * unit, **styles[name] | mark)
            if k == 0:
                handles |= _annotate(ax, unit, levels or {}, bands or {})
            if schedule:
                handles |= shade_phases(ax, schedule, table.index.max())
            if log:
                ax.set_yscale("log")
                _plain_log_ticks(ax)
            elif zero and table.min().min() >= 0:
                ax.set_ylim(bottom=0)
            ax.set(xlabel=across, ylabel=label, xmargin=0.04 * markers)
            ax.grid(axis="y")
            if letters[k : k + 1]:
                ax.text(-0.16, 1.03, letters[k], transform=ax.transAxes, weight="bold", size=11)
            if table.index.dtype.kind not in "iuf":
                ax.tick_params(axis="x", rotation=45)
        return _finish(figure, handles, tables)


def _annotate(
    ax: Axes, unit: float, levels: Mapping[str, float], bands: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    handles: dict[str, Any] = {}
    for k, (name, band) in enumerate(bands.items()):
        handles[name] = ax.fill_between(
            band.index, band["low"] * unit, band["high"] * unit, color=colour(k), alpha=0.25, linewidth=0
        )
    for k, (name, level) in enumerate(levels.items()):
        handles[name] = ax.axhline(level * unit, color=INK, linewidth=0.9, linestyle=(0, (1 + 4 * k, 2)))
    return handles


def bars(panels: Panels, *, title: str = "") -> Picture:
    """For each row of each table, a cluster of bars: one for each column."""
    tables = _tables(panels)
    with house_style():
        figure, axes = canvas(len(tables), title)
        handles = {}
        for ax, (label, table) in zip(axes, tables.items(), strict=True):
            places, width = np.arange(len(table)), 0.8 / table.shape[1]
            styles = pens(list(table))
            for k, (name, column) in enumerate(table.items()):
                offset, tint = (k + 0.5) * width - 0.4, styles[name]["color"]
                handles[name] = ax.bar(places + offset, column * unit_of(label), width, color=tint, lw=0)
            ax.set_xticks(places, map(str, table.index), rotation=45, ha="right", rotation_mode="anchor")
            ax.set(xlabel=_heading(table.index.name), ylabel=label, xmargin=0.02)
            ax.grid(axis="y")
        return _finish(figure, handles, tables)


def scatter(panels: Panels, *, title: str = "", log: bool = False) -> Picture:
    """A dot for each value, against the index, coloured by column."""
    tables = _tables(panels)
    with house_style():
        figure, axes = canvas(len(tables), title)
        handles = {}
        for ax, (label, table) in zip(axes, tables.items(), strict=True):
            across = _heading(table.index.name)
            for k, (name, column) in enumerate(table.items()):
                look: dict[str, Any] = {"color": colour(k), "marker": "os^D"[k % 4], "alpha": 0.7, "lw": 0}
                handles[name] = ax.scatter(table.index * unit_of(across), column * unit_of(label), 12, **look)
            if log:
                ax.set_yscale("log")
                _plain_log_ticks(ax)
            ax.set(xlabel=across, ylabel=label, xmargin=0.04)
            ax.grid(axis="y")
        return _finish(figure, handles, tables)


def intervals(
    table: pd.DataFrame, label: str, *, title: str = "", marks: Mapping[str, float] | None = None
) -> Picture:
    """A bar from ``low`` to ``high`` for each row, and named vertical ``marks`` to compare them with."""
    with house_style():
        figure, (ax,) = canvas(1, title, height=0.9 + 0.38 * len(table))
        figure.set_figwidth(8)
        low, high = table["low"] * unit_of(label), table["high"] * unit_of(label)
        ax.barh(range(len(table)), high - low, 0.5, low, color=colour(0), edgecolor=colour(0))
        ax.set_yticks(range(len(table)), map(str, table.index))
        ax.use_sticky_edges = False
        ax.set(xlabel=label, xmargin=0.06, ylim=(len(table) - 0.5, -0.5))
        ax.grid(axis="x")
        handles = {
            name: ax.axvline(value * unit_of(label), color=colour(k + 1), linestyle=(0, (4 + 4 * k, 2)))
            for k, (name, value) in enumerate((marks or {}).items())
        }
        if handles:
            add_legend(figure, handles)
        return figure


def heatmap(panels: Panels, label: str, *, title: str = "", log: bool = False, digits: int = -1) -> Picture:
    """Titled tables on one colour scale, named by ``label``. With ``digits`` each cell shows its value."""
    tables = {name: table * unit_of(label) for name, table in _tables(panels).items()}
    values = np.concatenate([table.to_numpy(float).ravel() for table in tables.values()])
    norm = LogNorm(values[values > 0].min(), np.nanmax(values)) if log else Normalize(0, np.nanmax(values))
    with house_style():
        figure, axes = canvas(len(tables), title, columns=3 if len(tables) == 3 else 2, height=3.3)
        for ax, (name, table) in zip(axes, tables.items(), strict=True):
            text = {"annot": digits >= 0, "fmt": f".{max(digits, 0)}f", "annot_kws": {"size": 7.5}}
            ticks = {f"{x}ticklabels": 1 + len(axis) // 13 for x, axis in zip("yx", table.axes, strict=True)}
            sns.heatmap(table, ax=ax, norm=norm, cmap=SEQUENTIAL, cbar=False, **text, **ticks)
            ax.set(title=name, xlabel=_heading(table.columns.name), ylabel=_heading(table.index.name))
            ax.tick_params(axis="y", rotation=0)
        bar = figure.colorbar(axes[0].collections[0], ax=axes, label=label, format="%g", aspect=30)
        if log:
            _plain_log_ticks(bar.ax)
        return figure


def surface(
    table: pd.DataFrame,
    label: str,
    *,
    title: str = "",
    points: Mapping[str, tuple[float, float]] | None = None,
) -> Picture:
    """Contours of a table over its columns (across) and index (up), with named ``(across, up)`` points."""
    across, up = _heading(table.columns.name), _heading(table.index.name)
    grid = table.columns * unit_of(across), table.index * unit_of(up), table * unit_of(label)
    with house_style():
        figure, (ax,) = canvas(1, title, height=4.4)
        filled = ax.contourf(*grid, levels=12, cmap=SEQUENTIAL)
        ax.contour(*grid, levels=filled.levels, colors=GREY, linewidths=0.3)
        figure.colorbar(filled, ax=ax, label=label)
        ax.set(xlabel=across, ylabel=up)
        for k, (name, (x, y)) in enumerate((points or {}).items()):
            look: dict[str, Any] = {"marker": "os^DP*X"[k % 7], "color": "white", "mec": INK, "ms": 8}
            ax.plot(x * unit_of(across), y * unit_of(up), label=name, linestyle="", clip_on=False, **look)
        if points:
            figure.legend(ax.lines, list(points), loc="outside lower center", ncols=2)
        return figure
