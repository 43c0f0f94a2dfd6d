"""What a plan costs, and the load that it lets through: prevalence, or beds in intensive care."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...model.burden import lagged_days
from ...model.checks import Array
from ...model.model import Model
from ...model.policy import UNCONTAINED
from ...model.scenario import ROUGH, TOLERANCE, Scenario, Solution
from ...model.severity import Severity
from ..restriction import Brackets

_AFTERMATH = 7300  # the days after release for which the cap must hold: twenty years
_USUALLY_OVER = 480
_SLIGHT = 0.02  # of the cap: a lower crest is ignored
_HIGH = 0.7  # of the peak: where the load is higher, a small change of plan can raise a new crest
_LATE_CRESTS = 5  # after release; an endemic load has hundreds, from rounding alone


class Crests(NamedTuple):
    """The days on which the load threatens the cap, and its value on them in units of the cap."""

    loads: Array
    days: Array


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """A request for a plan. Here a plan is an array of factors, period × bracket."""

    model: Model
    cap: float
    brackets: Brackets
    starts: Array  # of the periods, and last the day of release
    icu: Severity | None
    options: dict[str, Any]  # of Model.simulate
    looks_far: bool = False  # whether the search solves all twenty years, even if no wave is on its way
    _scenarios: dict[float, Scenario] = field(default_factory=dict, init=False)

    @cached_property
    def prices(self) -> Array:
        """The cost of cutting each factor to 0."""
        return np.outer(np.diff(self.starts), self.brackets.costs)

    def cost(self, plan: Array) -> float:
        """The days of contacts that a plan takes away."""
        return float(np.vdot(self.prices, 1 - plan))

    def constant(self, factors: Array) -> Array:
        """The plan with these factors in every period."""
        return np.tile(factors, (len(self.starts) - 1, 1))

    @property
    def _table(self) -> str:
        return "infected" if self.icu else "prevalence"

    @cached_property
    def terms(self) -> list[tuple[float, Array]]:
        """The load in units of the cap, as a sum of weights @ (a table of the run, ``lag`` days ago)."""
        people = self.model.population
        terms = self.icu.terms(people.groups)["icu"] if self.icu else [(0.0, np.ones(len(people)))]
        return [(lag, weights * people.weights / self.cap) for lag, weights in terms]

    @cached_property
    def lags(self) -> Array:
        """The days after which a change of factor puts a corner in the load."""
        return np.array([lag for lag, _ in self.terms])

    @cached_property
    def _last_corner(self) -> int:
        return math.ceil(self.starts[-1] + self.lags.max())

    def _days(self, closeness: int) -> Array:
        """The load's corners, and a grid that is finest for as long as a plan acts."""
        corner = self._last_corner
        spacings = {30: math.ceil(corner / 1000) / 4, _USUALLY_OVER: 1, _AFTERMATH: 4}
        grids = [np.arange(0, corner + after, spacing / closeness) for after, spacing in spacings.items()]
        return np.union1d(np.concatenate(grids), np.add.outer(self.starts, self.lags))

    @cached_property
    def watched(self) -> Array:
        """The days on which the search sees the load."""
        return self._days(closeness=1)

    def _scenario(self, plan: Array, last_day: float) -> Scenario:
        """A plan laid out to a little past this day. The horizons are few, as each takes time to lay out."""
        horizon = min(
            math.ceil(1.3 ** math.ceil(math.log(last_day + 30, 1.3))), self._last_corner + _AFTERMATH
        )
        if horizon not in self._scenarios:
            schedule = dict.fromkeys(self.starts, UNCONTAINED)
            self._scenarios[horizon] = self.model.scenario(horizon, schedule=schedule, **self.options)
        factors = np.ones((int(self.starts[0] > 0) + len(self.starts), len(self.model.population)))
        factors[-len(self.starts) : -1] = self.brackets.spread(plan)  # free before the periods, and after
        return self._scenarios[horizon].with_factors(factors)

    def solve(self, plan: Array, days: Array, tolerance: float = ROUGH) -> tuple[Array, Solution]:
        """The load on these sorted days, in units of the cap, and the run that gives it."""
        known = lagged_days(self.terms, days) if self.icu else days
        run = self._scenario(plan, known[-1]).solve(self.model.system, known, tolerance)
        table = run.table(self._table)
        parts = [np.interp(days - lag, known, table @ weights, left=0) for lag, weights in self.terms]
        return np.sum(parts, axis=0).clip(0), run

    def peak(self, plan: Array) -> float:
        """The highest load up to twenty years after release, at full accuracy, as a share of the people."""
        if self.icu:
            return float(self.solve(plan, self._days(closeness=8), TOLERANCE)[0].max() * self.cap)
        return float(self.solve(plan, self.watched[-1:], TOLERANCE)[1].summary["peak"])

    def crests(self, plan: Array) -> Crests:
        """What the search holds under the cap: the load's local maxima, and where one may soon arise.

        A local maximum moves with its wave. A fixed day on the wave's flank would allow only tiny steps.
        """
        usual = self.watched[self.watched < self._last_corner + _USUALLY_OVER]
        for days in [self.watched] if self.looks_far else [usual, self.watched]:
            loads, run = self.solve(plan, days)
            before, last = run._replace(states=run.states[-2:]).table("prevalence")
            if (last <= before).all():  # no wave is on its way
                break
        rises, peak = np.diff(loads, prepend=-1, append=-1), loads.max()
        is_kept = (rises[:-1] > 0) & (rises[1:] <= 0) & (loads >= _SLIGHT * min(peak, 1))
        late = np.flatnonzero(is_kept & (days > self._last_corner))
        is_kept[late[loads[late].argsort()[:-_LATE_CRESTS]]] = False

        changes = np.searchsorted(days, self.starts + self.lags.mean())
        to_nearest_crest = np.abs(days[changes, None] - days[is_kept]).min(axis=1)
        is_apart = to_nearest_crest > (self.starts[1] - self.starts[0]) / 2
        is_kept[changes[is_apart & (loads[changes] >= _HIGH * peak)]] = True
        return Crests(loads[is_kept], days[is_kept])

    def slopes(self, plan: Array, days: Array) -> Array:
        """Day × factor: the derivatives of the load, by the adjoint.

        They are a crest's too, since a maximum changes as if its day were held still (the envelope theorem).
        """
        read = np.concatenate([days - lag for lag in self.lags])
        weights = np.repeat([each for _, each in self.terms], len(days), axis=0) * (read >= 0)[:, None]
        scenario = self._scenario(plan, max(read.max(), 0))
        _, by_entry = scenario.slopes(self.model.system, self._table, read.clip(0), weights, ROUGH)
        by_period = by_entry[:, int(self.starts[0] > 0) :][:, : len(plan)]  # those within the horizon
        slopes = np.zeros((len(read), *plan.shape))
        slopes[:, : by_period.shape[1]] = by_period @ self.brackets.members.T
        return slopes.reshape(len(self.lags), len(days), plan.size).sum(axis=0)
