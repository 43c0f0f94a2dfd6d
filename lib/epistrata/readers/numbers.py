"""Numbers as people write them, with a point or a comma for decimals and any mark for thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from .problems import ReadError, note

Cell: TypeAlias = str | float


class Entry(NamedTuple):
    """A cell, and where the user can find it."""

    cell: Cell
    place: str


def text_of(cell: Cell) -> str:
    """A cell as the user sees it."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{2,3}})*[{thousands} '’]\d{{3}}"  # also in lakhs
    return re.compile(rf"([-+]?(?:{grouped}|\d*))(?:[{decimal}](\d*))?([eE][-+]?\d+)? ?%?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@lru_cache(maxsize=100_000)
def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_PATTERNS, cell)
    text = unicodedata.normalize("NFKC", cell).replace("−", "-")
    found = {}
    for mark, pattern in _PATTERNS.items():
        if (match := pattern.fullmatch(text)) and re.search(r"\d", match[1] + (match[2] or "")):
            whole = re.sub(r"[^-\d]", "", match[1])
            found[mark] = float(f"{whole}.{match[2] or 0}{match[3] or ''}")
    return found


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(readings(cell))


def _marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks under which all the numbers among these cells are valid."""
    return set(_PATTERNS).intersection(*(readings(cell) for cell in cells if is_number(cell)))


def parse_numbers(entries: Sequence[Entry], decimal: str | None, context: Iterable[Cell] = ()) -> list[float]:
    """The entries as amounts of 0 or more, all under one decimal mark.

    The entries settle the mark if they can, and the rest of the table (``context``) if they cannot.
    """
    if decimal not in (None, *_PATTERNS):
        raise ReadError(f'decimal is {decimal!r}; give "." or ",".')
    marks = {decimal} if decimal else set(_PATTERNS)
    for cell, place in entries:
        if not any(0 <= value < math.inf for value in readings(cell).values()):
            found = "is empty" if cell == "" else f"holds {text_of(cell)!r}"
            raise ReadError(f"The value in {place} {found}; write a number of 0 or more there.")
        marks &= set(readings(cell))
        if not marks:
            raise ReadError(
                f"The value {cell!r} in {place} does not use the decimal mark of the rest; use one style."
            )
    doubtful = next((entry for entry in entries if len(set(readings(entry.cell).values())) > 1), None)
    if doubtful and len(marks) > 1 and len(marks := _marks(context)) != 1:
        # Every mark is followed by just three digits, which decimals seldom are.
        other, mark = ".," if "." in str(doubtful.cell) else ",."
        note(
            f"{doubtful.cell!r} in {doubtful.place} was read as {readings(doubtful.cell)[mark]:.0f}, and the "
            f'others likewise. If "{other}" marks decimals, add decimal="{other}".'
        )
        marks = {mark}
    return [readings(cell)[max(marks)] for cell, _ in entries]
