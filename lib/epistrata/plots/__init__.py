"""Layer 5: figures in one style. Each function returns a matplotlib figure, which a notebook displays.

Values are given as fractions. An axis whose label has "%" or "per 100,000" in it shows them so.
"""

from .charts import bars, heatmap, intervals, lines, scatter, surface
from .epidemics import by_group, curves, group_grid

__all__ = ["bars", "by_group", "curves", "group_grid", "heatmap", "intervals", "lines", "scatter", "surface"]
