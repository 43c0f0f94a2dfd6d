"""The result of one simulation."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..solver import kernel
from ..solver.balance import spectral_radius
from ..solver.scenario import TABLES, Scenario
from ..values.base import Value, captioned
from ..values.checks import POSITIVE, Array, Rule, choose, number, numbers
from ..values.groups import group_index
from ..values.policy import Policy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .model import Model

SUMMARY = ("peak", "peak_day", "removed", "infected")
MAX_TABLE_CELLS = 10_000_000
_BLOCKS = {"S": kernel.S, "E": kernel.E, "I": kernel.I, "R": kernel.R}


class Run(Value):
    """A solved epidemic. ``run["I"]`` is a table of day × group, in shares of each group.

    Beside the compartments, ``run["infected"]`` holds infections so far and, in a rollout,
    ``run["dosed"]`` the doses given. Tables are made only when asked for.

    Attributes:
        peak: The largest infectious share of the whole population, found between output days too.
        peak_day: When that was.
        removed: The share in R on the last day, the vaccinated included.
        infected: Infections per head by the last day, the seed included and the protected left out.
            It can pass 1 under SIS or with births.
    """

    model: "Model"
    peak: float
    peak_day: float
    removed: float
    infected: float
    _scenario: Scenario
    _step: float
    _fired: Array

    def __init__(self, model: "Model", scenario: Scenario, step: float) -> None:
        step = number(step, "step", POSITIVE)
        if scenario.days / step * len(scenario.groups) > MAX_TABLE_CELLS:
            raise ValueError(
                f"days={scenario.days:g} and step={step:g} give tables of more than {MAX_TABLE_CELLS:,} "
                "cells; raise step or lower days."
            )
        summaries, _, fired = scenario.solve(model._local[None], model._traits[None])
        summary = dict(zip(SUMMARY, summaries[0].tolist(), strict=True))
        self._set(model=model, _scenario=scenario, _step=step, _fired=fired, **summary)

    @cached_property
    def days(self) -> pd.Index:
        """The output days: every ``step``, and the last."""
        last = self._scenario.days
        days = np.append(np.arange(0, last * (1 - 1e-12), self._step).round(10), last)
        return pd.Index(days if (days % 1).any() else days.astype(int), name="day")

    def _solve(self, days: Array) -> Array:
        local, traits = self.model._local[None], self.model._traits[None]
        return self._scenario.solve(local, traits, days=days, tolerance=TABLES).states[0]

    @cached_property
    def _states(self) -> Array:
        return self._solve(self.days.to_numpy())

    @property
    def compartments(self) -> list[str]:
        """The disease's compartments. SIS gains R if anybody is vaccinated."""
        names = list(self.model.disease.compartments)
        return names if "R" in names or not self.removed else [*names, "R"]

    def _block(self, name: str) -> int:
        blocks = {name: _BLOCKS[name] for name in self.compartments} | {"infected": kernel.EVER}
        if len(self._scenario.start) > kernel.DOSED * len(self.model.population):
            blocks["dosed"] = kernel.DOSED
        return choose(name, blocks, "The compartment")

    def _table(self, values: Array, days: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, days, group_index(self.model.population.groups).view(), copy=True)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._table(self._states[:, self._block(name)], self.days)

    def at(self, days: ArrayLike, name: str = "I") -> pd.DataFrame:
        """As ``run[name]``, on any days within the run, to the solver's full accuracy."""
        within = Rule(0, self._scenario.days, f"a day within the run, 0 to {self._scenario.days:g}")
        wanted = numbers(days, "days", within).ravel()
        distinct, places = np.unique(wanted, return_inverse=True)
        return self._table(self._solve(distinct)[places, self._block(name)], pd.Index(wanted, name="day"))

    @property
    def total(self) -> pd.DataFrame:
        """Day × compartment, in shares of the whole population."""
        totals = (
            self._states[:, [_BLOCKS[name] for name in self.compartments]] @ self.model.population.weights
        )
        return pd.DataFrame(totals, self.days, pd.Index(self.compartments, name="compartment"))

    @property
    def summary(self) -> pd.Series:
        """``peak``, ``peak_day``, ``removed`` and ``infected`` together."""
        return pd.Series({name: getattr(self, name) for name in SUMMARY})

    @property
    def schedule(self) -> dict[float, Policy]:
        """``{day: policy}`` as it turned out, with each switch that a trigger made."""
        return self._scenario.policies(self._fired)

    @property
    def switches(self) -> pd.Series:
        """The name of each policy that came into force after day 0, by day."""
        names = {day: policy.name for day, policy in self.schedule.items() if day > 0}
        return pd.Series(names, name="policy", dtype=object).rename_axis("day")

    @property
    def effective_r(self) -> pd.Series:
        """The reproduction number by day, given who is still susceptible and the policy in force."""
        schedule = self.schedule
        factors = np.array([policy.for_groups(self.model.population.groups) for policy in schedule.values()])
        rows = self._states[:, kernel.S] * factors[np.searchsorted(list(schedule), self.days, "right") - 1]
        matrix = self.model._next_generation
        chunks = np.array_split(rows, min(len(rows), 1 + len(rows) * matrix.size // MAX_TABLE_CELLS))
        radii = np.concatenate([spectral_radius(chunk[:, :, None] * matrix) for chunk in chunks])
        return pd.Series(radii, self.days, name="effective R")

    def plot(self) -> "Figure":
        """Draw the infectious and the removed share of each group."""
        from ..plots import by_group  # on use only: the model does not depend on plotting

        return by_group(self)

    def __repr__(self) -> str:
        return (
            f"<Run of {self._scenario.days:g} days: peak {self.peak:.2%} on day {self.peak_day:.1f}, "
            f"{self.infected:.2%} infected>"
        )

    def _repr_html_(self) -> str:
        return captioned(f"Run of {self._scenario.days:g} days", self.summary.to_frame("").T)
