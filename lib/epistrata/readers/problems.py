"""How the readers report what they read, what they refuse and what they had to assume.

A problem keeps its cause apart from the options that would settle it. Python, the command line and the
explorer can then each name those options in their own way.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from ..model.checks import warn

Options: TypeAlias = dict[str, Any]
"""A reader's keyword arguments. The value ``...`` is one that only the user can fill in."""
Hints: TypeAlias = Mapping[str, Options]
"""Options that may help, each under the words that lead up to it, such as "If it is in thousands"."""
Explain: TypeAlias = bool | Callable[[str], Any]
SEVERAL = "The table holds several answers"
_SHOWN = 24
_NOT_JSON = {"True": "True", "False": "False", "None": "None", "Ellipsis": "..."}


class Choice(Options):
    """Options that settle a question, with a ``remark`` on what they do where that is not plain."""

    def __init__(self, options: Options, remark: str = "") -> None:
        super().__init__(options)
        self.remark = remark or getattr(options, "remark", "")


def as_arguments(options: Options) -> str:
    """Options as Python's keyword arguments."""
    spelt = {k: _NOT_JSON.get(repr(v)) or json.dumps(v, ensure_ascii=False) for k, v in options.items()}
    return ", ".join(f"{name}={text}" for name, text in spelt.items())


class _Problem(Exception):
    choices: Any = ()

    def __init__(self, cause: str = "", hints: Hints | None = None) -> None:
        self.cause, self.hints = cause, hints or {}
        super().__init__(cause)

    def worded(self, spell: Callable[[Options], str] = as_arguments) -> str:
        """The message, with options as ``spell`` writes them. Those that it gives as "" are left out."""
        hints = [f"{lead}, add {text}" for lead, options in self.hints.items() if (text := spell(options))]
        lines = [f"{text}  # {c.remark}" if c.remark else text for c in self.choices if (text := spell(c))]
        if not lines:
            return " ".join(text if text.endswith(".") else f"{text}." for text in [self.cause, *hints])
        if len(lines) > _SHOWN:
            lines[_SHOWN // 2 : -_SHOWN // 2] = [f"… {len(lines) - _SHOWN:,} more of that form …"]
        asides = "".join(f" ({hint[0].lower()}{hint[1:]})" for hint in hints)
        return "\n    ".join([f"{self.cause}{asides}; add{' one of' * (len(lines) > 1)}:", *lines])

    __str__ = worded


class ReadError(_Problem, ValueError):
    """A table that cannot be read for certain.

    ``cause`` says why. Each of the ``choices`` holds arguments to add that would settle it, the safest first.
    ``hints`` holds other options that may help.
    """

    def __init__(self, message: str, choices: Sequence[Options] = (), cause: str = "", hints: Any = None):
        self.choices = [Choice(options) for options in choices]
        super().__init__(cause or message, hints)


class ReadWarning(_Problem, UserWarning):
    """A table was read, but something in it was repaired, left out or assumed. See ``ReadError``."""


def ask(cause: str, choices: Sequence[Options] = (), hints: Hints | None = None) -> ReadError:
    """The error that lists the choices, ready to paste."""
    return ReadError(cause, choices, hints=hints)


def note(cause: str, hints: Hints | None = None) -> None:
    """Tell the user what was repaired, left out or assumed."""
    warn(ReadWarning(cause, hints))


def some(names: Iterable[str], most: int = 4) -> str:
    """The first few of a list that may be long."""
    names = list(dict.fromkeys(names))
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def tell(explain: Explain, account: dict[str, str]) -> None:
    """Print what was read, or hand it to the user's function."""
    if explain:
        text = "\n".join(f"{topic}: {fact}" for topic, fact in account.items() if fact)
        (explain if callable(explain) else print)(text)
