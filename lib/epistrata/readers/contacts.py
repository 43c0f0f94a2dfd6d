"""Contact matrices: a square with or without labels, or a long list of pairs of ages."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..values.ages import age_bands, age_span, years_in
from .bands import axis_score, resolve
from .grid import Grid, Source
from .labels import Kind, parse_label
from .layout import Table, find_table, from_sheet
from .numbers import Cell, Entry, is_number, parse_numbers, text_of
from .problems import ReadError, note, several_answers

Matrix = tuple[list[Entry] | None, list[Entry] | None, list[list[Entry]]]
"""The labels of the rows and of the columns, where there are any, and the cells."""


def _is_axis(cells: Sequence[Cell]) -> bool:
    """Whether these cells are ages. Bare numbers must rise from 0, or they could as well be contacts."""
    labels = [parse_label(cell) for cell in cells]
    if any(label and label.kind in (Kind.BAND, Kind.OVER) for label in labels):
        return True
    firsts = [label.first for label in labels if label and label.is_age]
    return (
        len(firsts) >= max(2, len(cells) - 1) and firsts[0] == 0 and all(a < b for a, b in pairwise(firsts))
    )


def _is_total(entry: Entry) -> bool:
    return not is_number(entry.cell) and getattr(parse_label(entry.cell), "kind", None) is Kind.TOTAL


def _square(grid: Grid) -> Matrix:
    def weight(row: list[Cell]) -> int:
        return sum(is_number(cell) or parse_label(cell) is not None for cell in row)

    widest = max(map(weight, grid))
    kept = [k for k, row in enumerate(grid) if weight(row) >= max(2, widest / 2)]
    used = [j for j in range(len(grid[0])) if any(grid[k][j] != "" for k in kept)]
    rows = [[Entry(grid[k][j], f"row {k + 1}, column {j + 1}") for j in used] for k in kept]
    if not rows:
        raise ReadError("No matrix was found; give a row and a column of numbers for each age band.")
    top, side = [entry.cell for entry in rows[0]], [row[0].cell for row in rows[1:]]
    head = rows.pop(0) if _is_axis(top[1:]) or _is_axis(top) or (top[0] == "" and _is_axis(side)) else None
    stub = [row.pop(0) for row in rows] if _is_axis([row[0].cell for row in rows]) else None
    if head and stub:
        head = head[:-1] if head[-1].cell == "" else head[1:]  # R writes no corner cell
    if stub:
        rows, stub = (
            [row for row, age in zip(rows, stub, strict=True) if not _is_total(age)],
            [age for age in stub if not _is_total(age)],
        )
    if head:
        rows = [[cell for cell, age in zip(row, head, strict=True) if not _is_total(age)] for row in rows]
        head = [age for age in head if not _is_total(age)]
    if not rows or len(rows) != len(rows[0]):
        raise ReadError(
            f"The matrix in rows {kept[0] + 1} to {kept[-1] + 1} has {len(rows)} rows and "
            f"{len(rows[0]) if rows else 0} columns of numbers; give one of each for every age band."
        )
    return stub, head, rows


def _pairs(table: Table, axes: list[int], column: Any, where: Mapping[Any, Any] | None) -> Matrix:
    table = table.where(where)
    others = [k for k in range(len(table.names)) if k not in axes and len(set(table.cells(k))) > 1]
    values = [table.column(column)] if column is not None else [k for k in others if table.is_numeric(k)]
    if len(values) != 1:
        raise several_answers([{"column": name} for k, name in enumerate(table.names) if k not in axes])
    found: dict[tuple[Cell, Cell], int] = {}
    for number, row in table.rows.items():
        earlier = found.setdefault((row[axes[0]], row[axes[1]]), number)
        if earlier != number:
            for key in (k for k in others if k not in values and row[k] != table.rows[earlier][k]):
                choices = dict.fromkeys(map(text_of, table.cells(key)))
                raise several_answers(
                    [{"where": {**(where or {}), table.names[key]: value}} for value in choices]
                )
            raise ReadError(f"Rows {earlier} and {number} give the same pair of ages; remove one.")
    stub, head = (
        {pair[side]: Entry(pair[side], f"row {row}") for pair, row in found.items()} for side in (0, 1)
    )
    for missing in ((a, b) for a in stub for b in head if (a, b) not in found):
        raise ReadError(f"No row gives the contacts of {missing[0]!r} with {missing[1]!r}; add it.")
    cells = [[table.entry(found[a, b], values[0]) for b in head] for a in stub]
    return list(stub.values()), list(head.values()), cells


def _matrix(grid: Grid, column: Any, where: Mapping[Any, Any] | None) -> Matrix:
    columns = list(zip(*grid, strict=True))
    ages = [k for k, cells in enumerate(columns) if axis_score(cells) and len(set(cells)) < len(cells) - 1]
    if (
        len(ages) >= 2
        and len(grid) > len(columns) + 1
        and len(set(columns[ages[0]]) & set(columns[ages[1]])) > 1
    ):
        table = find_table(grid)
        if len(table.rows) >= len(set(table.cells(ages[0]))) ** 2 / 2 and not table.wide:
            return _pairs(table, ages[:2], column, where)
    if column is not None or where:
        raise ReadError("The table is one square matrix, so column= and where= have no use; leave them out.")
    return _square(grid)


def _usual_bands(size: int) -> Sequence[str]:
    """The bands of an unlabelled matrix, where its size is that of a well-known source."""
    width = 1 if 70 <= size <= 111 else {9: 10, 16: 5}.get(size)
    if width is None:
        raise ReadError(
            f"The matrix has no ages; label its rows and columns, or name its {size} bands with bands=."
        )
    bands = age_bands(range(0, size * width, width))
    note(
        f"The matrix has no ages; they were taken to be {bands[0]}, {bands[1]}, …, {bands[-1]}. "
        "If not, add bands=."
    )
    return bands


def read_contacts(
    source: Source,
    *,
    bands: Sequence[str] | None = None,
    column: Any = None,
    where: Mapping[Any, Any] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Contacts a day by age: row = the person who reports, column = the contact.

    In a long table the first column of ages is the person who reports. ``bands`` names the bands of a
    matrix without labels; ``rebin_contacts`` changes them. The rest is as in ``read_population``.
    """
    stub, head, cells = from_sheet(source, sheet, encoding, partial(_matrix, column=column, where=where))
    values = np.reshape(parse_numbers([cell for row in cells for cell in row], decimal), (len(cells), -1))
    labelled = [axis for axis in (stub, head) if axis]
    for entry in (entry for axis in labelled for entry in axis):
        if getattr(parse_label(entry.cell), "kind", Kind.UNKNOWN) in (Kind.UNKNOWN, Kind.TOTAL):
            raise ReadError(
                f"{text_of(entry.cell)!r} in {entry.place} is not an age; write it as in '5-9' or '80+'."
            )
    if labelled and bands is not None:
        raise ReadError(
            "The matrix has ages of its own, so leave out bands=; ep.rebin_contacts changes them."
        )
    axes = [resolve(axis) for axis in labelled] or [
        list(_usual_bands(len(cells)) if bands is None else bands)
    ]
    if sorted(axes[0]) != sorted(axes[-1]) or len(axes[0]) != len(cells):
        raise ReadError(
            f"The bands {axes[0]} do not fit both the rows and the columns; give them the same {len(cells)}."
        )
    years_in(bands=axes[0])  # refuses a gap in the user's bands
    order = sorted(axes[0], key=lambda band: age_span(band) or ())
    return (
        pd.DataFrame(values, axes[0], axes[-1])
        .loc[order, order]
        .rename_axis(index="reporter", columns="contact")
    )
