"""A schedule as labelled bands behind the curves."""

from collections.abc import Mapping
from itertools import groupby, pairwise
from typing import Any

from matplotlib.axes import Axes

from ..values.policy import UNCONTAINED, Policy
from .style import colour

_LONGEST_LABEL = 14


def spans(schedule: Mapping[float, Policy], last_day: float) -> list[tuple[float, float, str]]:
    """The first day, last day and name of each stretch under one policy, the uncontained ones left out."""
    changes = groupby(sorted(schedule.items()), lambda entry: entry[1].name)
    starts = [(next(entries)[0], name) for name, entries in changes]
    return [
        (first, min(last, last_day), name)
        for (first, name), (last, _) in pairwise([*starts, (last_day, "")])
        if name != UNCONTAINED.name and first < last_day
    ]


def shade_phases(ax: Axes, schedule: Mapping[float, Policy], last_day: float) -> dict[str, Any]:
    """Draw the bands. Returns legend entries for the policies whose bands are too narrow to label."""
    stretches, unlabelled = spans(schedule, last_day), {}
    names = list(dict.fromkeys(name for *_, name in stretches))
    widths = [((last - first) / last_day, name) for first, last, name in stretches]
    upright = any(width < 0.035 * len(name) for width, name in widths)
    crowded = {name for width, name in widths if width < 0.035 or len(name) > _LONGEST_LABEL}
    for first, last, name in stretches:
        tint = colour(4 + names.index(name))
        band = ax.axvspan(first, last, color=tint, alpha=0.2, linewidth=0, zorder=0)
        if name in crowded:
            unlabelled[name] = band
        else:
            place: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "bottom"}
            ax.text((first + last) / 2, 1.015, name, rotation=90 * upright, size=7.5, **place)
    return unlabelled
