"""What one cell says about age."""

import datetime
import math
import re
from enum import Enum, auto
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from . import words
from .numbers import Cell

MAX_AGE = 130
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


class Kind(Enum):
    """The sorts of label."""

    BAND = auto()  # "5-9", "under 1", "80+"
    BARE = auto()  # "5": one year or a lower bound, as the other labels will tell
    OVER = auto()  # "over 80", which tables use for both 80+ and 81+
    REST = auto()  # "open-ended": whatever lies above the other bands
    DATE = auto()  # "Oct-19", once "10-19"
    TOTAL = auto()
    UNKNOWN = auto()


class Label(NamedTuple):
    """The ages ``first <= age < end``. A date has instead the bands that it may have been."""

    kind: Kind
    first: float = math.nan
    end: float = math.nan
    guesses: tuple[tuple[int, int], ...] = ()

    @property
    def is_age(self) -> bool:
        """Whether the label states an age by itself."""
        return not math.isnan(self.first)


def _date(text: str) -> Label | None:
    if re.fullmatch(r"[34]\d{4}", text):  # a date as the spreadsheet stores it
        text = str(_EXCEL_EPOCH + datetime.timedelta(int(text)))
    text = re.sub(r"[ t]00:00(:00)?$", "", text)
    months = [number for number, name in enumerate(words.MONTHS, 1) if name.search(text)]
    parts = [int(part) % 100 for part in re.findall(r"\d+", text)]
    named = len(months) == 1 and re.fullmatch(r"[\d\W]*[a-z]+[\d\W]*", text) and parts
    if not named and not re.fullmatch(r"\d+([-./])\d+\1\d+", text):
        return None
    return Label(Kind.DATE, guesses=tuple((a, b + 1) for a, b in permutations(months + parts, 2) if a < b))


def _age(text: str) -> Label | None:
    text = re.sub(r"\s*(\*+|\([a-z]\))$", "", text)  # a footnote's mark
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)
    text = re.sub(r"^\[(\d+) ?[,;-] ?(\d+)[)\[]$", r"\1-<\2", text)
    text = re.sub(r"^\[(\d+) ?[,;-] ?inf[)\]]$", r"\1+", text)
    text = words.YEARS.sub(" ", words.UP_TO.sub("<=", re.sub(r"(?<=\d)_(?=\d)", "-", text)))
    for pattern, sign in ((words.TO, "-"), (words.UNDER, "<"), (words.OVER, "+")):
        text = pattern.sub(sign, text)
    ages = [int(age) for age in re.findall(r"\d{1,6}", text)]
    shape = re.sub(r"[\s_&.\[\]]", "", re.sub(r"\d+", "N", text))
    if not ages or min(ages) > MAX_AGE:
        return None
    first, last = ages[0], ages[-1]
    if shape in ("N", "N-"):
        return Label(Kind.BARE, first, first + 1)
    if shape in ("N-N", "N-<N") and first + (shape != "N-N") <= last:
        return Label(Kind.BAND, first, math.inf if last > MAX_AGE else last + (shape == "N-N"))
    if shape in ("<N", "<=N", "N<") and (end := first + (shape == "<=N")):
        return Label(Kind.BAND, 0, end)
    if shape in ("N+", "N-+", "N++", ">=N", "N>"):
        return Label(Kind.BAND, first, math.inf)
    return Label(Kind.OVER, first, math.inf) if shape in (">N", "+N") else None


@lru_cache(maxsize=100_000)
def parse_label(cell: Cell) -> Label | None:
    """The meaning of a cell in an age column, or None if it has none."""
    text = words.plain(cell)
    if re.fullmatch(r"\d(\.\d+)?e\+?0*[0-2]", text):  # an age in a column formatted as scientific
        text = f"{float(text):g}"
    if len(text) > 60 or re.fullmatch(r"\d*[.,]\d*[1-9]\d*|\d+( \d{3})+", text):
        return None
    if re.fullmatch(r"999([.,]0+)?", text):  # the US Census Bureau's code for all ages
        return Label(Kind.TOTAL)
    if re.search(r"\d", text):
        return _age(text) or _date(text)
    kinds = {Kind.UNKNOWN: words.UNKNOWN, Kind.REST: words.OPEN, Kind.TOTAL: words.TOTAL}
    return next((Label(kind) for kind, pattern in kinds.items() if pattern.search(text)), None)
