"""How the readers report what they refuse and what they had to assume."""

import json
import warnings
from collections.abc import Sequence
from typing import Any

_SHOWN = 24


class ReadError(ValueError):
    """A table that cannot be read for certain.

    If it holds several answers, ``choices`` lists the arguments that pick each one.
    """

    def __init__(self, message: str, choices: Sequence[dict[str, Any]] = ()) -> None:
        super().__init__(message)
        self.choices = list(choices)


class ReadWarning(UserWarning):
    """A table was read, but something in it was repaired, left out or assumed."""


def as_arguments(choice: dict[str, Any]) -> str:
    """A choice as Python's keyword arguments."""
    return ", ".join(f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in choice.items())


def several_answers(choices: Sequence[dict[str, Any]]) -> ReadError:
    """The error that lists the choices, ready to paste."""
    lines = [f"    {as_arguments(choice)}" for choice in choices[:_SHOWN]]
    more = [f"    and {len(choices) - _SHOWN} more of that form"] if len(choices) > _SHOWN else []
    return ReadError("\n".join(["The table holds several answers; add one of:", *lines, *more]), choices)


def note(message: str) -> None:
    """Tell the user what was repaired, left out or assumed."""
    warnings.warn(message, ReadWarning, stacklevel=2)
