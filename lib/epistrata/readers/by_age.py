"""Populations and cases: amounts by age, checked and summed into the model's bands."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..values.ages import DECADES, age_span, years_in
from ..values.checks import POSITIVE, number
from ..values.population import Population
from . import words
from .bands import resolve
from .grid import Source
from .labels import Kind, parse_label
from .layout import find_table, from_sheet
from .numbers import Cell, Entry, parse_numbers, text_of
from .problems import ReadError, note
from .selection import Part, select_parts


def _check_total(entry: Entry, total: float, known: list[float], unknown: float) -> None:
    """A total may include those of unknown age or not, and may differ by the rounding of its terms."""
    found = min(sum(known), sum(known) + unknown, key=lambda value: abs(value - total))
    if math.isclose(found, total, rel_tol=1e-9):
        return
    last_digit = next(
        (u for u in 10.0 ** np.arange(3, -7, -1) if np.allclose(np.round(known / u) * u, known, 1e-12, 0)), 0
    )
    message = f"The ages add up to {found:,.10g}, but the total in {entry.place} is {total:,.10g}"
    if abs(found - total) > min(last_digit * (len(known) + 1) / 2, 0.01 * total):
        raise ReadError(f"{message}; look for a wrong or missing row, or correct the total.")
    note(f"{message}. That is within rounding, and the sum was used.")


def _amounts(part: Part, decimal: str | None, context: Iterable[Cell]) -> pd.DataFrame:
    """One part's amount and label in each of its own bands, youngest first."""
    rows: dict[Kind | None, Part] = {None: [], Kind.TOTAL: [], Kind.UNKNOWN: []}
    for age, value in part:
        label = parse_label(age.cell)
        if label is None and age.cell != "":
            raise ReadError(
                f"{text_of(age.cell)!r} in {age.place} is not an age; write it as in '5-9', '80+', "
                "'unknown' or 'total', or remove the row."
            )
        kind = label.kind if label else Kind.TOTAL  # a sum is often left without a label
        if kind not in rows or value.cell != "":
            rows[kind if kind in rows else None].append((age, value))
    if not rows[None]:
        raise ReadError("The chosen rows hold no ages; choose others with where=.")
    bands = resolve([age for age, _ in rows[None]])
    values = iter(parse_numbers([value for kind in rows.values() for _, value in kind], decimal, context))
    known, totals, unknown = ([next(values) for _ in kind] for kind in rows.values())
    for (age, _), total in zip(rows[Kind.TOTAL], totals, strict=True):
        place = age.place if age.cell != "" else f"{age.place} (which has no age)"
        _check_total(Entry(age.cell, place), total, known, sum(unknown))
    if sum(unknown):
        places = ", ".join(value.place for _, value in rows[Kind.UNKNOWN])
        share = sum(unknown) / (sum(known) + sum(unknown))
        note(f"{sum(unknown):,.10g} of unknown age ({share:.1%}, in {places}) were left out.")
    table = pd.DataFrame({"amount": known, "entry": [age for age, _ in rows[None]]}, bands)
    return table.loc[sorted(bands, key=lambda band: age_span(band) or ())]


def _into_bands(
    own: pd.DataFrame, bands: Sequence[str], split: Population | Literal["even"] | None
) -> np.ndarray:
    if split is not None and split != "even" and not isinstance(split, Population):
        raise ReadError(f'split is {split!r}; give "even", or a Population to split like.')
    like = split if isinstance(split, Population) else Population({"0+": 1})
    old, new, guide = years_in(table=own.index, bands=bands, split=like.groups)
    overlap = (old * (like._counts / guide.sum(axis=1) @ guide)) @ new.T
    cut = (overlap > 0).sum(axis=1) > 1
    if cut.any() and split is None:
        raise ReadError(
            f"The band {own.index[cut.argmax()]} in {own.entry.iloc[cut.argmax()].place} is coarser than the "
            f'model\'s bands, or straddles two ({", ".join(bands)}). Add split="even" to spread it evenly '
            "over its years, split=<a Population> to spread it like that one, or bands=None to keep the "
            "table's own."
        )
    return own.amount.to_numpy() @ (overlap / overlap.sum(axis=1, keepdims=True))


def _read(
    source: Source,
    column: Any,
    where: Mapping[Any, Any] | None,
    bands: Sequence[str] | None,
    split: Population | Literal["even"] | None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[pd.Series, str]:
    """The amounts by band, and the text above them."""
    table = from_sheet(source, sheet, encoding, find_table)
    parts = [
        _amounts(part, decimal, (cell for row in table.rows.values() for cell in row))
        for part in select_parts(table, column, where)
    ]
    bands = list(parts[0].index if bands is None else bands)
    amounts = sum(_into_bands(part, bands, split) for part in parts)
    return pd.Series(amounts, pd.Index(bands, name="group")), table.title


def read_population(
    source: Source,
    *,
    column: Any = None,
    where: Mapping[Any, Any] | None = None,
    bands: Sequence[str] | None = DECADES,
    split: Population | Literal["even"] | None = None,
    unit: float | None = None,
    name: str | None = None,
    **file: Any,
) -> Population:
    """A population from a table of counts or shares by age, long or wide.

    Whatever is repaired, left out or assumed is reported as a ``ReadWarning``.

    Args:
        source: A CSV, TSV or xlsx file, as a path, an open file or bytes; or a DataFrame.
        column: The column of numbers, if there are several. A list is added up.
        where: ``{column: value}`` that picks the rows, if ages repeat. A list of values is added up.
        bands: The bands to sum into, or None for the table's own.
        split: How to divide a band that is coarser than ``bands``: "even" over its years (an open
            one up to 100), or like a Population.
        unit: The people that one unit stands for. By default 1, or 1000 if the table says so.
        name: For titles. By default, the file's name.
        **file: ``sheet`` of a workbook, the ``decimal`` mark and the ``encoding``, where needed.

    Raises:
        ReadError: Naming the row at fault, or listing the answers that the table holds.
    """
    counts, title = _read(source, column, where, bands, split, **file)
    if unit is None and words.THOUSANDS.search(title):
        unit = 1000
        note(
            "The table's heading shows that it is in thousands, so it was multiplied by 1000; "
            "unit=1 prevents that."
        )
    if not counts.all():
        raise ReadError(
            f"The band {counts.idxmin()} has nobody in it; merge it into a neighbour with bands=."
        )
    if name is None:
        name = Path(source).stem if isinstance(source, str | Path) else ""
    return Population(counts * (1 if unit is None else number(unit, "unit", POSITIVE)), name=name)


def read_cases(
    source: Source,
    *,
    column: Any = None,
    where: Mapping[Any, Any] | None = None,
    bands: Sequence[str] | None = DECADES,
    split: Population | Literal["even"] | None = None,
    **file: Any,
) -> pd.Series:
    """Cases by age band, ready for ``calibrate``. The arguments are those of ``read_population``."""
    return _read(source, column, where, bands, split, **file)[0].rename("cases")
