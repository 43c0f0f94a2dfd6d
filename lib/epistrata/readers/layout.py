"""Find the table within a grid: where the ages are, and what each column is called."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..values.checks import unknown
from . import words
from .bands import axis_score
from .grid import Grid, Source, load_grids
from .labels import Kind, parse_label
from .numbers import Cell, Entry, is_number, readings, text_of
from .problems import ReadError, several_answers

T = TypeVar("T")
_TOP = 100  # a row of ages is looked for this far down


@dataclass(frozen=True)
class Table:
    """The rows that hold data, by their number in the file, under unique column names.

    In a long table one column holds the ages. In a wide one the ``ages`` columns are named by them.
    """

    names: list[str]
    rows: dict[int, list[Cell]]
    ages: list[int]
    wide: bool
    header: list[Cell]
    title: str

    def column(self, name: Any) -> int:
        """The position of a column, from its name or its number counted from 1."""
        wanted = " ".join(words.plain(str(name)).split())
        for known in (
            [words.plain(name) for name in self.names],
            [str(k + 1) for k in range(len(self.names))],
        ):
            if wanted in known:
                return self.names.index(name) if name in self.names else known.index(wanted)
        raise ReadError(str(unknown(name, self.names, "The column")))

    def cells(self, column: int) -> list[Cell]:
        """One column, top to bottom."""
        return [row[column] for row in self.rows.values()]

    def entry(self, row: int, column: int) -> Entry:
        """One cell with its place."""
        return Entry(self.rows[row][column], f"row {row} under {self.names[column]!r}")

    def is_numeric(self, column: int) -> bool:
        """Whether most of what a column holds is numbers."""
        filled = [cell for cell in self.cells(column) if cell != ""]
        return 2 * sum(map(is_number, filled)) > len(filled)

    def where(self, conditions: Mapping[Any, Any] | None) -> "Table":
        """The rows that have these values. A list stands for any of its values."""
        if conditions is not None and not isinstance(conditions, Mapping):
            raise ReadError(f'where is {conditions!r}; give a dict such as {{"SEX": "Total"}}.')
        table = self
        for name, wanted in (conditions or {}).items():
            column, kept = self.column(name), set()
            found = {cell: _identity(cell) for cell in table.cells(column)}
            for value in wanted if isinstance(wanted, list | tuple | set) else [wanted]:
                if _identity(str(value).strip()) not in found.values():
                    raise ReadError(str(unknown(value, map(text_of, found), f"In {name!r}, the value")))
                kept.add(_identity(str(value).strip()))
            table = replace(
                table, rows={k: row for k, row in table.rows.items() if found[row[column]] in kept}
            )
        return table


def _identity(cell: Cell) -> Cell:
    return readings(cell).get(".", words.plain(cell))


def _names(above: Grid, width: int) -> list[str]:
    """Column names from the rows above the data. Upper rows fill blanks and tell twins apart."""
    headers = [row for row in above if any(cell != "" for cell in row[1:])][-3:]
    names = [""] * width
    for depth, row in enumerate(reversed(headers)):
        twins, spanning = {name for name in names if name and names.count(name) > 1}, ""
        for k, cell in enumerate(row):
            spanning = text_of(cell) or spanning
            if names[k] in twins:
                names[k] = f"{spanning} {names[k]}".strip()
            elif not names[k] and (not depth or len(set(row) - {""}) > 2):
                names[k] = text_of(cell)
    return [
        name if name and name not in names[:k] else f"{name or 'column'} {k + 1}"
        for k, name in enumerate(names)
    ]


def _fill_down(rows: dict[int, list[Cell]], before: int) -> dict[int, list[Cell]]:
    """Repeat a row's leading labels where the next leaves them blank, as merged cells do."""
    filled: dict[int, list[Cell]] = {}
    last: list[Cell] = [""] * before
    for number, row in rows.items():
        blanks = next((k for k in range(before) if row[k] != ""), before)
        last = filled[number] = last[:blanks] + row[blanks:]
    return filled


def _column_score(cells: tuple[Cell, ...]) -> float:
    numbers = [cell for cell in cells if is_number(cell)]
    too_big = sum(not (label := parse_label(cell)) or label.kind is Kind.DATE for cell in numbers)
    if too_big > 2 + len(cells) / 10:
        return 0
    headed = any(
        len(text := words.plain(c)) < 30 and words.AGE_HEADING.search(text)
        for c in cells[:_TOP]
        if not parse_label(c)
    )
    return axis_score(cells) * (2 if headed else 1)


def find_table(grid: Grid) -> Table:
    """The table, long or wide, without its title, blank rows and footer."""
    down = [_column_score(cells) for cells in zip(*grid, strict=True)]
    across = [axis_score(row) for row in grid[:_TOP]]
    if not any(down + across):
        raise ReadError("No ages were found; give a column or a row of labels such as 0-4, 5-9, …, 80+.")
    wide, width = max(across) > max(down), len(grid[0])
    if wide:
        top = across.index(max(across)) + 1
        ages = [k for k, cell in enumerate(grid[top - 1]) if parse_label(cell)]
        ages = [k for k in range(width) if k in ages or (ages[0] < k < ages[-1] and grid[top - 1][k] != "")]
        body = {
            k + 1: row for k, row in enumerate(grid) if k >= top and any(is_number(row[age]) for age in ages)
        }
    else:
        ages = [age := down.index(max(down))]
        labels = {k: parse_label(row[age]) for k, row in enumerate(grid)}
        valued = {k for k, row in enumerate(grid) if any(map(is_number, row[:age] + row[age + 1 :]))}
        top = min((k for k, label in labels.items() if label and k in valued), default=len(grid))
        while valued and (above := labels.get(top - 1)) and above.is_age and not any(grid[top - 1][:age]):
            top -= 1  # the first ages lack their numbers, which must be said and not passed over
        body = {
            k + 1: row
            for k, row in enumerate(grid)
            if k >= top
            and (k in valued or ((label := labels[k]) and label.is_age))
            and row not in grid[:top]  # the header again
            and (labels[k] or not words.REMARK.search(words.plain(row[0]) + " " + words.plain(row[age])))
        }
    if not body:
        raise ReadError("The table has ages but no numbers; add a count or a share for each age.")
    title = " ".join(words.plain(cell) for row in grid[:top] for cell in row if cell != "")
    return Table(
        _names(grid[:top], width), _fill_down(body, ages[0]), ages, wide, grid[top - 1] if wide else [], title
    )


def from_sheet(source: Source, sheet: str | None, encoding: str | None, find: Callable[[Grid], T]) -> T:
    """Apply ``find`` to the chosen sheet, or to the only one in which it finds something."""
    grids = {name: grid for name, grid in load_grids(source, encoding).items() if grid and grid[0]}
    if not grids:
        raise ReadError("The file is empty; give a table of ages and numbers.")
    if sheet is not None:
        if sheet not in grids:
            raise ReadError(str(unknown(sheet, grids, "The sheet")))
        return find(grids[sheet])
    found, errors = {}, []
    for name, grid in grids.items():
        try:
            found[name] = find(grid)
        except ReadError as error:
            errors.append(error)
    if len(found) > 1:
        raise several_answers([{"sheet": name} for name in found])
    if not found:
        raise errors[0]
    return found.popitem()[1]
