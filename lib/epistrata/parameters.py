"""What a notebook's parameters may be, whether they have been changed, and the words that follow them.

A student may edit the parameters cell, so the defaults are stated again in the folded cell beneath it.
``epistrata figures`` runs those two cells alone, to refuse a value before any kernel starts.

>>> start = 45
>>> settings = Settings(globals(), start=number(60, other=30, within=(0, 500)))
Changed: start is 45, not 60.
The tables and figures follow your values. The text still describes the default settings.
>>> settings.wording("A lockdown from day 45. [[It halves the peak.]]")
'A lockdown from day 45.'
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import epistrata as ep

from .model import checks

if TYPE_CHECKING:
    import pandas as pd

_ONLY_BY_DEFAULT = re.compile(r"\[\[(.*?)\]\]", re.S)


class Parameter(NamedTuple):
    """One parameter of a notebook.

    Attributes:
        default: The value for which the text was written: the paper's, where there is one.
        other: A second value, with which the tests run the notebook.
        check: Takes a value and the parameter's name. It raises ``ValueError`` if the value is
            impossible, and otherwise returns it in its standard form.
    """

    default: Any
    other: Any
    check: Callable[[Any, str], Any]


def number(default: float, *, other: float, within: tuple[float, float]) -> Parameter:
    """A number from the lowest of ``within`` to the highest."""
    rule = checks.Rule(*within, f"a number from {within[0]:g} to {within[1]:g}")
    return Parameter(default, other, lambda value, name: checks.number(value, name, rule))


def whole(default: int, *, other: int, within: tuple[int, float] = (0, math.inf)) -> Parameter:
    """A whole number from the lowest of ``within`` to the highest."""
    return Parameter(default, other, lambda value, name: checks.whole(value, name, *within))


def one_of(default: Any, *, other: Any, among: Iterable[Any]) -> Parameter:
    """One of a few values, spelt as they are given."""
    choices = list(among)

    def check(value: Any, name: str) -> Any:
        if value not in choices:
            raise checks.unknown(value, choices, name)
        return value

    return Parameter(default, other, check)


def _among_the_nine(value: Any, name: str) -> str:
    return checks.one_of(value, ep.paper_table("age_shares").index, name)


def paper_country(default: str, *, other: str) -> Parameter:
    """One of the papers' nine countries, as ``published_model`` takes them."""
    return Parameter(default, other, _among_the_nine)


def paper_countries(default: list[str], *, other: list[str]) -> Parameter:
    """A list of one or more of the papers' nine countries."""

    def check(value: Any, name: str) -> list[str]:
        if not isinstance(value, list | tuple) or not value:
            raise ValueError(f"{name} is {value!r}; give a list, such as {other!r}.")
        return [_among_the_nine(each, name) for each in value]

    return Parameter(default, other, check)


def any_country(default: str, *, other: str) -> Parameter:
    """A name, an alias or an ISO code, as ``load_population`` takes them."""

    def check(value: Any, name: str) -> str:
        return ep.load_population(checks.instance(value, str, name, "'Kenya'")).name

    return Parameter(default, other, check)


class Settings:
    """A notebook's parameters, and the captions and alternative text of its figures.

    Args:
        variables: The notebook's ``globals()``. They are read at each use, so a parameter counts as
            changed however it came to be.
        parameters: A ``Parameter`` for each name in the parameters cell but ``output_dir``.
    """

    def __init__(self, variables: Mapping[str, Any], /, **parameters: Parameter) -> None:
        self.parameters = parameters
        self._variables = variables
        self._words: dict[str, tuple[str, str]] = {}
        if missing := [name for name in parameters if name not in variables]:
            raise ValueError(f"{missing[0]} is not set; set it in the parameters cell, and run that first.")
        if self.changed:
            print(f"Changed: {self._changes()}.")
            print("The tables and figures follow your values. The text still describes the default settings.")

    @property
    def changed(self) -> dict[str, Any]:
        """The parameters that differ from their defaults, with their values. An impossible one raises."""
        found = {}
        for name, (default, _, check) in self.parameters.items():
            value = self._variables[name]
            if repr(value) != repr(default) and check(value, name) != default:
                found[name] = value
        return found

    @property
    def default(self) -> bool:
        """Whether every parameter has the value for which the text was written."""
        return not self.changed

    def _changes(self) -> str:
        return "; ".join(
            f"{name} is {value!r}, not {self.parameters[name].default!r}"
            for name, value in self.changed.items()
        )

    def wording(self, text: str) -> str:
        """The text, with what stands in ``[[double brackets]]`` kept for the default settings alone."""
        return " ".join(_ONLY_BY_DEFAULT.sub(r"\1" if self.default else "", text).split())

    def describe(self, name: str, *, caption: str = "", alt: str = "") -> None:
        """Give words to the figure that will be saved under this name.

        They pass through ``wording``, and ``{variable}`` is filled in when the figure is saved.
        """
        self._words[name] = caption, alt

    def words(self, name: str) -> tuple[str, str]:
        """The caption and the alternative text of a figure, for the parameters as they are now."""
        caption, alt = (
            self.wording(text).format_map(self._variables) for text in self._words.get(name, ("", ""))
        )
        return caption, alt

    def compare(
        self, paper: str, item: str, ours: pd.DataFrame | pd.Series | dict[str, float]
    ) -> pd.DataFrame:
        """As ``replication.compare``. After a change it gives our values alone, and says why."""
        from .replication.printed import alone, compare  # on use only: it loads the whole model

        if self.default:
            return compare(paper, item, ours)
        print(f"Not compared with print, since {self._changes()}.")
        return alone(paper, item, ours)
