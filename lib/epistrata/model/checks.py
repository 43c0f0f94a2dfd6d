"""Checks on input. Every error names the argument, its value, the rule and the remedy."""

import difflib
import inspect
import math
import reprlib
import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..solver.arrays import Array as Array

T = TypeVar("T")

MAX_GROUPS = 2_000
MAX_DAYS = 100_000


class Rule(NamedTuple):
    """A closed interval of allowed values, and how to put it to the user."""

    low: float
    high: float
    wording: str


_TINY, _HUGE = 1e-100, 1e100
FRACTION = Rule(0, 1, "a fraction from 0 to 1 (write 0.3 for 30 %)")
POSITIVE_FRACTION = Rule(_TINY, 1, "a fraction above 0 and at most 1 (write 0.3 for 30 %)")
POSITIVE = Rule(_TINY, _HUGE, "a finite number above 0")
NON_NEGATIVE = Rule(0, _HUGE, "a finite number, 0 or more")
DAY = Rule(0, MAX_DAYS, f"a day from 0 to {MAX_DAYS:,}")
DURATION = Rule(_TINY, MAX_DAYS, f"a number of days above 0 and at most {MAX_DAYS:,}")


class UnknownName(ValueError, KeyError):
    """A name that is not among the choices."""

    __str__ = ValueError.__str__


def warn(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    """Issue a warning about the user's own line of code, however deep in this package it arose."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("epistrata."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def number(value: Any, name: str, rule: Rule) -> float:
    """Return ``value`` as a float if it obeys the rule."""
    is_number = isinstance(value, (float, int, Real)) and not isinstance(value, bool)  # Real alone is slow
    if is_number and rule.low <= float(value) <= rule.high:
        return float(value)
    shown = value if isinstance(value, Real) else reprlib.repr(value)
    raise ValueError(f"{name} is {shown}; give {rule.wording}.")


def numbers(value: Any, name: str, rule: Rule) -> Array:
    """Return ``value`` as a new float array if every entry obeys the rule."""
    try:
        array = np.array(value, order="C")
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} is {reprlib.repr(value)}; give a number, or numbers only, in rows of equal length."
        ) from None
    if array.size and not (rule.low <= array.min() and array.max() <= rule.high):
        place = np.argwhere(~((array >= rule.low) & (array <= rule.high)))[0].tolist()
        number(array[tuple(place)], f"{name}{place or ''}", rule)
    return array


def whole(value: Any, name: str, low: int = 0, high: float = math.inf) -> int:
    """Return ``value`` if it is an integer from ``low`` to ``high``."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    top = f"{high:,}" if high >= 10_000 else high  # a year has no comma
    limit = f"from {low} to {top}" if high < math.inf else f"of at least {low}"
    raise ValueError(f"{name} is {value!r}; give a whole number {limit}.")


def pair(value: Any, name: str) -> tuple[Any, Any]:
    """Unpack ``(lowest, highest)``."""
    try:
        low, high = value
    except (TypeError, ValueError):
        raise ValueError(f"{name} is {reprlib.repr(value)}; give a pair (lowest, highest).") from None
    return low, high


def ordered(low: Any, high: Any, name: str) -> None:
    """Refuse bounds that are the wrong way round."""
    if np.any(low > high):
        raise ValueError(f"{name} has a lowest value above its highest; give (lowest, highest).")


def interval(value: Any, name: str, rule: Rule) -> tuple[float, float]:
    """Return ``(lowest, highest)`` as two floats that obey the rule."""
    low, high = (number(end, name, rule) for end in pair(value, name))
    ordered(low, high, f"{name} {value}")
    return low, high


def instance(value: Any, kind: type[T], name: str, example: str) -> T:
    """Return ``value`` if it has the right type."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} is {reprlib.repr(value)}; give a {kind.__name__}, such as {example}.")
    return value


def unknown(value: Any, choices: Iterable[Any], name: str) -> UnknownName:
    """The error for a name outside ``choices``, with the nearest of them."""
    options = {str(choice).casefold(): repr(choice) for choice in choices}
    near = difflib.get_close_matches(str(value).casefold(), options, n=3)
    remedy = f" Did you mean {' or '.join(options[key] for key in near)}?" if near else ""
    if len(options) <= 30:
        remedy += f" Choose from {', '.join(options.values())}."
    return UnknownName(f"{name} {value!r} is unknown.{remedy or ' Check its spelling.'}")


def choose(value: Any, choices: Mapping[str, T], name: str) -> T:
    """Look a name up, ignoring case."""
    for key, choice in choices.items():
        if key.casefold() == str(value).casefold():
            return choice
    raise unknown(value, choices, name)


def one_of(value: Any, names: Iterable[str], name: str) -> str:
    """The name as the choices spell it."""
    return choose(value, {each: each for each in names}, name)
