"""The result of one simulation."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..solver.arrays import Mask
from ..solver.equilibria import spectral_radius
from .base import Value, captioned
from .checks import POSITIVE, Rule, number, numbers, one_of
from .compartments import table_for
from .drawing import draw
from .groups import group_index
from .policy import Policy
from .scenario import Scenario, Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .model import Model

SUMMARY = ("peak", "peak_day", "removed", "infected")
MAX_TABLE_CELLS = 10_000_000


@lru_cache(maxsize=16)
def _output_days(last: float, step: float) -> pd.Index:
    days = np.append(np.arange(0, last * (1 - 1e-12), step).round(10), last)
    return pd.Index(days if (days % 1).any() else days.astype(int), name="day")


class Run(Value):
    """A solved epidemic. ``run["I"]`` is a table of day × group, in shares of each group.

    Beside the compartments, ``run["prevalence"]`` adds up the infectious ones, ``run["infected"]`` holds
    infections so far and, in a rollout, ``run["dosed"]`` the doses given. The summary and the tables are
    each solved when first asked for, so ``step`` has no effect on a summary. A run that could fail is
    solved at once.

    >>> import epistrata as ep
    >>> run = ep.published_model().simulate(540)
    >>> run["I"].shape, round(run.peak, 2)
    ((541, 9), 0.12)
    """

    model: Model
    _scenario: Scenario
    _step: float

    def __init__(self, model: Model, scenario: Scenario, step: float) -> None:
        step = number(step, "step", POSITIVE)
        if scenario.days / step * len(scenario.groups) > MAX_TABLE_CELLS:
            raise ValueError(
                f"days={scenario.days:g} and step={step:g} give tables of more than {MAX_TABLE_CELLS:,} "
                "cells; raise step or lower days."
            )
        self._set(model=model, _scenario=scenario, _step=step)
        if scenario.may_fail(self.model.system):  # the error belongs here, not where the run is first read
            self._set(_outline=scenario.solve(self.model.system))

    @cached_property
    def _outline(self) -> Solution:
        return self._scenario.solve(self.model.system)

    @cached_property
    def _in_full(self) -> Solution:
        return self._scenario.solve(self.model.system, self.days.to_numpy())

    @property
    def peak(self) -> float:
        """The largest infectious share of the whole population, found between output days too."""
        return float(self._outline.summary["peak"])

    @property
    def peak_day(self) -> float:
        """The day of the peak."""
        return float(self._outline.summary["peak_day"])

    @property
    def removed(self) -> float:
        """The share on the last day that can neither catch the disease nor pass it on, vaccinated or not."""
        return self._at_the_end(self._scenario.layout.removed)

    @property
    def infected(self) -> float:
        """Infections per head by the last day, the seed included and the protected left out.

        It can pass 1 under SIS, with waning immunity or with births.
        """
        return self._at_the_end(self._scenario.layout.rows(["infected"]))

    @property
    def unused_doses(self) -> float:
        """The doses of a rollout that found nobody to take them, for each member of the population."""
        unused = self._scenario.supply - self._at_the_end(self._scenario.layout.rows(["dosed"]))
        return max(round(unused, 9), 0.0)

    def _at_the_end(self, rows: Mask) -> float:
        return float(rows @ self._outline.end @ self.model.population.weights)

    @cached_property
    def days(self) -> pd.Index:
        """The output days: every ``step``, and the last."""
        return _output_days(self._scenario.days, self._step).view()

    @property
    def compartments(self) -> list[str]:
        """The disease's compartments. SIS gains R if anybody is vaccinated."""
        names = list(self.model.disease.compartments)
        return list(self._scenario.layout.shape.names) if self._scenario.has_immune else names

    def _table(self, solution: Solution, name: str, days: pd.Index) -> pd.DataFrame:
        names = [*self.compartments, "prevalence", "infected", *["dosed"] * self._scenario.has_doses]
        values = solution.table(one_of(name, names, "The compartment"))
        return pd.DataFrame(values, days, group_index(self.model.population.groups).view(), copy=False)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._table(self._in_full, name, self.days)

    def at(self, days: ArrayLike, name: str = "I") -> pd.DataFrame:
        """As ``run[name]``, on any days within the run, to the solver's full accuracy.

        For a disease that has no compartment "I", that name stands for all the infectious.
        """
        name = table_for(name, self.model.disease)
        within = Rule(0, self._scenario.days, f"a day within the run, 0 to {self._scenario.days:g}")
        wanted = numbers(days, "days", within).ravel()
        distinct, places = np.unique(wanted, return_inverse=True)
        solution = self._scenario.solve(self.model.system, distinct)
        return self._table(
            solution._replace(states=solution.states[places]), name, pd.Index(wanted, name="day")
        )

    @property
    def total(self) -> pd.DataFrame:
        """Day × compartment, in shares of the whole population."""
        totals = [self._in_full.table(name) @ self.model.system.share for name in self.compartments]
        return pd.DataFrame(np.transpose(totals), self.days, pd.Index(self.compartments, name="compartment"))

    @property
    def summary(self) -> pd.Series:
        """``peak``, ``peak_day``, ``removed`` and ``infected`` together."""
        return pd.Series({name: getattr(self, name) for name in SUMMARY})

    @property
    def schedule(self) -> dict[float, Policy]:
        """``{day: policy}`` as it turned out, with each switch that a trigger made."""
        return self._scenario.policies(self._outline.switch_days)

    @property
    def switches(self) -> pd.Series:
        """The name of each policy that came into force after day 0, by day."""
        names = {day: policy.name for day, policy in self.schedule.items() if day > 0}
        return pd.Series(names, name="policy", dtype=object).rename_axis("day")

    @property
    def effective_r(self) -> pd.Series:
        """The reproduction number by day, given who is still susceptible and the policy in force."""
        schedule, names = self.schedule, self._scenario.layout.shape.names
        potential = self.model.system.table.potential(np.stack(list(map(self._in_full.table, names)), axis=1))
        firsts = np.searchsorted(self.days, list(schedule)[1:])
        radii = []
        for policy, rows in zip(schedule.values(), np.split(potential, firsts), strict=True):
            if len(rows):
                matrix = self.model.under(policy).system.local_rates
                chunks = np.array_split(rows, min(len(rows), 1 + len(rows) * matrix.size // MAX_TABLE_CELLS))
                radii += [spectral_radius(matrix * chunk[:, None]) for chunk in chunks]
        return pd.Series(np.concatenate(radii), self.days, name="effective R")

    def plot(self) -> Figure:
        """Draw the infectious and the removed share of each group."""
        return draw(self)

    def __repr__(self) -> str:
        unused = f", {self.unused_doses:.3g} doses a person unused" if self.unused_doses else ""
        return (
            f"<Run of {self._scenario.days:g} days: peak {self.peak:.2%} on day {self.peak_day:.1f}, "
            f"{self.infected:.2%} infected{unused}>"
        )

    def _repr_html_(self) -> str:
        doses = {"unused_doses": self.unused_doses} if self._scenario.has_doses else {}
        return captioned(f"Run of {self._scenario.days:g} days", self.summary.to_frame("").T.assign(**doses))
