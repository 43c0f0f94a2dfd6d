"""Pick the one answer out of a table, or list the answers that it holds."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from . import words
from .labels import parse_label
from .layout import Table
from .numbers import Cell, Entry, readings, text_of
from .problems import ReadError, note, several_answers

Part: TypeAlias = list[tuple[Entry, Entry]]
"""Ages with their values. The answer is the sum of one or more parts, such as men and women."""


def _rough(cells: Sequence[Cell]) -> np.ndarray:
    """Values good enough to tell which columns add up, in case they do."""
    return np.array([max(readings(cell).values(), default=math.nan) for cell in cells])


def _whole_and_parts(
    series: Mapping[Any, Sequence[Cell]], names: Callable[[Any], str], sexes: bool
) -> list[list[Any]]:
    """The ways to read several series. Two sexes are added; a total that agrees with them replaces them."""
    men, women = (
        [key for key in series if sex.search(words.plain(names(key)))] for sex in (words.MALE, words.FEMALE)
    )
    men, women = [key for key in men if key not in women], [key for key in women if key not in men]
    pair = men + women if len(men) == len(women) == 1 else []
    if len(series) == 2 and (
        pair or (sexes and not any(words.TOTAL.search(words.plain(names(key))) for key in series))
    ):
        return [list(series)]
    if len(series) == 3 and (pair or sexes) and len({len(cells) for cells in series.values()}) == 1:
        values = {key: _rough(cells) for key, cells in series.items()}
        total = max(values, key=lambda key: np.nansum(values[key]))
        pair = [key for key in series if key != total]
        rounding = np.minimum(1e-3 * np.nanmax(values[total], initial=0), 1.001)
        if not (np.abs(values[total] - values[pair[0]] - values[pair[1]]) > rounding).any():
            return [[total]]
    return [[key] for key in series] + ([pair] if pair else [])


def _value_columns(table: Table, keys: Sequence[int]) -> list[list[int]]:
    """The ways to read a long table's columns of numbers."""
    numeric = [k for k in range(len(table.names)) if k not in (*table.ages, *keys) and table.is_numeric(k)]

    def is_label(k: int) -> bool:
        name, steps = words.plain(table.names[k]), set(np.diff(_rough(table.cells(k))))
        return bool(words.KEY_HEADING.fullmatch(name) or (k < table.ages[0] and steps == {1}))

    numeric = [k for k in numeric if not is_label(k)] or numeric
    if not numeric:
        raise ReadError("The table has ages but no column of numbers; add a count or a share for each age.")

    def is_share(k: int) -> bool:
        """Whether a column is only another one's percentages."""
        own = _rough(table.cells(k))
        others = (_rough(table.cells(other)) for other in numeric if other != k)
        return bool(words.SHARE_HEADING.search(words.plain(table.names[k]))) and any(
            np.allclose(own / own.sum(), other / other.sum(), atol=0.005) and other.sum() > own.sum()
            for other in others
        )

    with np.errstate(all="ignore"):
        numeric = [k for k in numeric if not is_share(k)]
    unnamed = len(numeric) == 3 and all(table.names[k] == f"column {k + 1}" for k in numeric)
    return _whole_and_parts({k: table.cells(k) for k in numeric}, table.names.__getitem__, unnamed)


def _keys(table: Table, values: Sequence[int]) -> list[int]:
    """The fewest columns that tell apart the rows which repeat an age. Names go before codes."""
    rows = list(table.rows.values())
    ages = [] if table.wide else table.ages

    def distinct(columns: Sequence[int]) -> int:
        return len({tuple(row[k] for k in columns) for row in rows})

    def splits(k: int) -> bool:
        """A key's every value comes with many ages, which is not so for counts or for footnotes."""
        if table.wide:
            return True
        is_value = k == last and not words.KEY_HEADING.fullmatch(words.plain(table.names[k]))
        return not is_value and 2 * distinct([k, *ages]) > distinct([k]) * distinct(ages)

    last = max((k for k in range(len(table.names)) if table.is_numeric(k)), default=-1)
    candidates = [k for k in range(len(table.names)) if k not in (*table.ages, *values) and splits(k)]
    keys: list[int] = []
    while candidates and distinct(keys + ages) < len(rows):

        def merit(k: int) -> tuple[bool, bool, int]:
            named = not table.is_numeric(k) and not words.plain(table.names[k]).endswith(("code", "id"))
            gain = distinct([*keys, *ages, k]) - distinct(keys + ages)
            return gain > 0, named, gain

        if not merit(best := max(candidates, key=merit))[0]:
            break
        keys.append(best)
    return keys


def _slices(table: Table, keys: Sequence[int]) -> dict[tuple[str, ...], Table]:
    slices: dict[tuple[str, ...], dict[int, list[Cell]]] = defaultdict(dict)
    for number, row in table.rows.items():
        slices[tuple(text_of(row[k]) for k in keys)][number] = row
    return {key: replace(table, rows=rows) for key, rows in slices.items()}


def _part(table: Table, column: int) -> Part:
    if table.wide:
        return [
            (Entry(table.header[k], f"the header, column {k + 1}, for row {row}"), table.entry(row, k))
            for row in table.rows
            for k in table.ages
        ]
    return [
        (Entry(cells[table.ages[0]], f"row {row}"), table.entry(row, column))
        for row, cells in table.rows.items()
    ]


def _by_age(table: Table, column: int) -> list[Cell]:
    """The values in an order that is the same for every slice of a table."""
    part = sorted(_part(table, column), key=lambda pair: text_of(pair[0].cell))
    return [value.cell for age, value in part if parse_label(age.cell)]


def select_parts(table: Table, column: Any, where: Mapping[Any, Any] | None) -> list[Part]:
    """The parts to add up. Lists in ``column`` or ``where`` are added too."""
    table = table.where(where)
    if table.wide and column is not None:
        raise ReadError("The ages run across this table, so column= has no use; choose a row with where=.")
    given = [] if column is None else column if isinstance(column, list | tuple) else [column]
    chosen = list(dict.fromkeys(table.column(name) for name in given))
    if set(chosen) & set(table.ages):
        raise ReadError(f"column={column!r} holds the ages; name the column of counts.")
    keys = _keys(table, chosen)
    columns = [chosen or [0]] if chosen or table.wide else _value_columns(table, keys)

    # Each key is settled by the user's list, or by being the sexes, or else it is left to choose.
    listed = {table.column(name) for name in where or {}}
    options: dict[int, list[list[str]]] = {}
    for key in keys:
        slices = {name: part for (name,), part in _slices(table, [key]).items()}
        series = {
            name: _by_age(part, columns[0][0]) if len(slices) <= 3 else [] for name, part in slices.items()
        }
        sexes = bool(words.SEX_HEADING.search(words.plain(table.names[key])))
        options[key] = [list(slices)] if key in listed else _whole_and_parts(series, str, sexes)
    open_keys = [key for key in keys if len(options[key]) > 1]
    if open_keys or len(columns) > 1:
        raise several_answers(_choices(table, columns, open_keys, options, where))
    if not chosen and not table.wide and len(columns[0]) == 1:
        heading = table.names[columns[0][0]]
        if any(sex.fullmatch(words.plain(heading)) for sex in (words.MALE, words.FEMALE)):
            note(f"The only column of numbers is {heading!r}, so the table seems to hold one sex alone.")
    return [
        _part(part, k)
        for names, part in _slices(table, keys).items()
        if all(name in options[key][0] for key, name in zip(keys, names, strict=True))
        for k in columns[0]
    ]


def _choices(
    table: Table, columns: list[list[int]], keys: list[int], options: dict[int, list[list[str]]], where: Any
) -> list[dict[str, Any]]:
    def bare(values: list[str]) -> Any:
        return values[0] if len(values) == 1 else values

    rows: list[Sequence[Any]] = list(_slices(table, keys))
    if len(keys) == 1:
        rows = [[bare(values)] for values in options[keys[0]]]
    choices = []
    for picked, values in product(columns, rows):
        choice: dict[str, Any] = (
            {"column": bare([table.names[k] for k in picked])} if len(columns) > 1 else {}
        )
        if keys:
            choice["where"] = dict(where or {}) | {
                table.names[k]: v for k, v in zip(keys, values, strict=True)
            }
        choices.append(choice)
    return choices
