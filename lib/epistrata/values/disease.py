"""The course of an infection: which compartments a person passes through, and how quickly."""

from functools import lru_cache
from typing import Any, Self

import numpy as np

from .base import Value
from .checks import DURATION, NON_NEGATIVE, Array
from .groups import ByGroup, Frozen, Groups, freeze, per_group

_RULES = {"latent_days": DURATION, "infectious_days": DURATION, "birth_rate": NON_NEGATIVE}


class Disease(Value):
    """What SIS, SIR and SEIR share.

    Each argument is one value or one for each group. ``birth_rate`` is the papers' μ: births and
    deaths a day per person, equal so that every group keeps its size. The newborn are susceptible.
    """

    latent_days: Frozen | None
    infectious_days: Frozen
    birth_rate: Frozen
    compartments = ""

    def __init__(self, infectious_days: ByGroup, *, birth_rate: ByGroup = 0) -> None:
        self._set(latent_days=None)
        self._define(infectious_days=infectious_days, birth_rate=birth_rate)

    def _define(self, **values: Any) -> None:
        self._set(**{name: freeze(value, name, _RULES[name]) for name, value in values.items()})

    def _arguments(self) -> dict[str, Frozen]:
        return {name: getattr(self, name) for name in _RULES if getattr(self, name) is not None}

    def replace(self, **changes: ByGroup) -> Self:
        """The same kind of disease with some arguments changed."""
        arguments: dict[str, Any] = self._arguments() | changes
        return type(self)(**arguments)

    def by_group(self, groups: Groups) -> dict[str, Array]:
        """Each argument, spelt out for these groups."""
        return {name: per_group(v, groups, name, _RULES[name]) for name, v in self._arguments().items()}

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self._arguments().items() if value != 0)
        return f"{type(self).__name__}({', '.join(shown)})"


class SIS(Disease):
    """Infection leaves no immunity: susceptible → infectious → susceptible."""

    compartments = "SI"


class SIR(Disease):
    """Infection leaves lasting immunity: susceptible → infectious → removed."""

    compartments = "SIR"


class SEIR(Disease):
    """As SIR, with a latent stage first: susceptible → exposed → infectious → removed."""

    compartments = "SEIR"

    def __init__(self, latent_days: ByGroup, infectious_days: ByGroup, *, birth_rate: ByGroup = 0) -> None:
        self._define(latent_days=latent_days, infectious_days=infectious_days, birth_rate=birth_rate)


@lru_cache(maxsize=256)
def daily_rates(disease: Disease, groups: Groups) -> Array:
    """Rows of σ (0 with no latent stage), γ, μ, and 1 where infection leaves immunity."""
    values = disease.by_group(groups)
    onset = 1 / values.get("latent_days", np.full(len(groups), np.inf))
    immunity = np.full(len(groups), float("R" in disease.compartments))
    rates = np.array([onset, 1 / values["infectious_days"], values["birth_rate"], immunity])
    rates.flags.writeable = False
    return rates
