"""A whole set of age labels as bands that cover every age once, or the row at which they do not."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise

from ..values.ages import OLDEST, age_label
from .labels import Kind, Label, parse_label
from .numbers import Cell, Entry, text_of
from .problems import ReadError, note


def _name(entry: Entry) -> str:
    return f"{text_of(entry.cell)!r} in {entry.place}"


def axis_score(cells: Sequence[Cell]) -> int:
    """How much a row or a column looks like a list of ages; 0 if it is not one."""
    labels = [label for cell in dict.fromkeys(cells) if (label := parse_label(cell)) and label.is_age]
    spelt = sum(label.kind is not Kind.BARE for label in labels)
    firsts = sorted({label.first for label in labels})
    if spelt < 2 and (len(firsts) < 3 or max(b - a for a, b in pairwise([0, *firsts])) > 25):
        return 0
    return len(firsts) + 2 * spelt


def _restore_dates(entries: Sequence[Entry], labels: list[Label]) -> None:
    """Turn a date back into the one band that fits between its neighbours."""
    ends = {label.end for label in labels} | {end for label in labels for _, end in label.guesses}
    firsts = {label.first for label in labels} | {first for label in labels for first, _ in label.guesses}
    taken = {label.first for label in labels}
    for k, label in enumerate(labels):
        if label.kind is Kind.DATE:
            fitting = {(a, b) for a, b in label.guesses if a in ends and b in firsts and a not in taken}
            if len(fitting) != 1:
                raise ReadError(
                    f"{_name(entries[k])} is a date, probably an age band that a spreadsheet converted; "
                    "format the cell as text and type the band again."
                )
            labels[k] = Label(Kind.BAND, *(band := fitting.pop()))
            note(
                f"{_name(entries[k])} is a date that a spreadsheet made of a band; "
                f"it was read as {age_label(*band)}."
            )


def resolve(entries: Sequence[Entry]) -> list[str]:
    """The band of each entry, as a label such as "5-9". The entries may come in any order."""
    labels = [parse_label(entry.cell) or Label(Kind.UNKNOWN) for entry in entries]
    _restore_dates(entries, labels)
    rest = max((label.end for label in labels if label.end < math.inf), default=0)
    labels = [Label(Kind.BAND, rest, math.inf) if label.kind is Kind.REST else label for label in labels]
    order = sorted(range(len(labels)), key=lambda k: (labels[k].first, labels[k].end))
    neighbours = [(labels[a], labels[b]) for a, b in pairwise(order)]

    closed = [(a, b) for a, b in neighbours if a.kind is Kind.BAND and a.end - a.first > 1]
    shared_ends = len(closed) > 1 and all(a.end == b.first + 1 for a, b in closed)  # 0-10, 10-20, …
    # Bare numbers are lower bounds unless real bands stand beside them. Where nearly all the steps
    # between them are equal, a longer one is a missing row.
    steps = [b.first - a.first for a, b in neighbours] or [1]
    usual = statistics.mode(steps)
    reach = 1 if closed else usual if steps.count(usual) >= 0.7 * len(steps) else math.inf

    bands, covered = [""] * len(labels), 0.0
    for place, k in enumerate(order):
        kind, first, end, _ = labels[k]
        following = labels[order[place + 1]].first if place + 1 < len(order) else math.inf
        if kind is Kind.BARE:
            end = math.inf if following == math.inf else max(min(following, first + reach), first + 1)
        elif kind is Kind.OVER and first + 1 == covered:
            first = covered
        elif shared_ends and end - first > 1:
            end -= 1
        elif first and end == first + 1 < following < math.inf and following - first == usual:
            end = following  # "80-80" among decades
            note(f"{_name(entries[k])} looks mistyped; it was read as {age_label(first, end)}.")
        if first < covered:
            raise ReadError(
                f"{_name(entries[k])} overlaps {_name(entries[order[place - 1]])}; "
                "correct the label, or remove the row if it is a subtotal or a repeat."
            )
        if first > covered:
            raise ReadError(
                f"There is a gap before {_name(entries[k])}: nothing covers the ages "
                f"{age_label(covered, first)}. Add that row, or label every band with both its ends."
            )
        if following == math.inf and end < OLDEST:
            raise ReadError(
                f"There is a gap after {_name(entries[k])}: nothing covers the ages {end:g}+. "
                f"Add that row, or label this one '{first:g}+' if it holds them."
            )
        bands[k], covered = age_label(first, end if following < math.inf else math.inf), end
    return bands
