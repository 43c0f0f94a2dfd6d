"""From the unknowns of an outbreak to the counts that it should give."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from ...model.burden import delay_weights
from ...model.checks import Array
from ...model.model import Model
from ...model.policy import UNCONTAINED
from ...model.scenario import Scenario
from .counts import Counts

_TOLERANCE = 1e-7
_NUDGE = 1e-4
FLOOR = 1e-6  # added to each expected count, so that its logarithm is more than rounding noise


class Measure(NamedTuple):
    """What is counted: a share of each group's infections, after a gamma delay."""

    name: str
    shares: tuple[float, ...]
    delay: float
    shape: float
    is_covid: bool  # whether the shares are the default severity's


class Parts(NamedTuple):
    """The parts of ``Outbreak.logs``, or of its Jacobian."""

    observed: Array  # the expected value of each observed count
    rows: Array  # the expected count in each row
    infected: Array  # the share infected by each day, from the seed on


@dataclass(frozen=True, eq=False)
class Outbreak:
    """Everything about an outbreak but its unknowns ``x``, which are ``[size, log r0, log r1, …]``.

    Each r is the reproduction number that its phase's contacts would give at the start, among those who
    are not immune. A faster growth and a smaller seed give nearly the same counts, and a search crawls
    along that valley. So ``size`` stands for the seed: about the log of the share infectious when the
    data are best.
    """

    model: Model
    immune: Array
    measure: Measure
    counts: Counts
    start: pd.Timestamp
    dates: tuple[pd.Timestamp, ...] | None  # of the changes; None for a weekly walk

    @property
    def is_walk(self) -> bool:
        """Whether R takes a weekly random walk."""
        return self.dates is None

    def until(self, last: pd.Timestamp) -> Outbreak:
        """The outbreak with its counts continued with blanks to this date. A walk gains weeks with them."""
        return replace(self, counts=self.counts.until(last))

    @cached_property
    def ends(self) -> np.ndarray:
        """When each row's day or week is over, in days since the start."""
        counts = self.counts
        return (counts.first - self.start).days + counts.period * np.arange(len(counts.values))

    @cached_property
    def phases(self) -> list[int]:
        """The days on which r0, r1, … begin."""
        if self.dates is None:
            return list(range(0, self.ends[-1], 7))
        return [0, *((change - self.start).days for change in self.dates)]

    @cached_property
    def changes(self) -> tuple[pd.Timestamp, ...]:
        """The dates after which r1, r2, … hold."""
        return tuple(self.start + pd.to_timedelta(self.phases[1:], unit="D"))

    def day_of_total(self, total: float) -> int:
        """The day by which so many were counted, or that of the last count."""
        return int(
            self.ends[self.counts.usable[np.searchsorted(np.cumsum(self.counts.observed)[:-1], total)]]
        )

    @cached_property
    def given_r(self) -> float:
        """The reproduction number of the model as it was given, among those who are not immune."""
        return self.model.effective_r(immune=self.immune)

    @cached_property
    def people_counted(self) -> Array:
        """The count from each group if all of it were infected once."""
        people = self.model.population
        return people.total * people.weights * self.measure.shares

    @cached_property
    def at_risk(self) -> Array:
        """The share of each group that can be infected: all of it, if immunity is leaky."""
        table = self.model.system.table
        return 1 - self.immune * (table.immune not in table.infections[:, 0])

    @cached_property
    def most_counted(self) -> float:
        """The total count if all those at risk were infected. Reinfection lifts the limit."""
        once = float(self.people_counted @ self.at_risk)
        return np.inf if once and self.model.system.renews.any() else once

    @cached_property
    def stages(self) -> tuple[float, float]:
        """The latent and infectious days of the SEIR model whose generation interval is most like ours."""
        mean, variance = self.model.system.table.generation_interval(self.model.system.share)
        gap = np.sqrt(np.clip(2 * variance - mean**2, 0, mean**2))
        return (mean - gap) / 2, (mean + gap) / 2

    @cached_property
    def _anchor(self) -> float:
        """The day of ``size``: when the first tenth of those counted were infected, or the first change."""
        tenth = self.day_of_total(self.counts.observed.sum() / 10)
        return max(0, min([tenth - self.measure.delay, *self.phases[1:]]))

    @cached_property
    def _scenario(self) -> Scenario:
        """The phases, with no factors and no seed yet."""
        days = max(self.ends[-1], *self.phases, 1)
        schedule = dict.fromkeys(self.phases, UNCONTAINED)
        return self.model.scenario(days, infectious=0, immune=self.immune, schedule=schedule)

    @cached_property
    def _row_weights(self) -> Array:
        """The chance that an infection is counted in the row that ends 0, 1, 2, … days after its own day."""
        chances = delay_weights(self.measure.delay, self.measure.shape, max(self.ends[-1], 1))
        return np.convolve(np.trim_zeros(chances, "b") if chances.any() else [0], np.ones(self.counts.period))

    def seed(self, x: Array) -> float:
        """The share of those not immune who are infectious at the start."""
        (latent, infectious), r0 = self.stages, np.exp(x[1])
        both = latent + infectious  # the growth rate g solves (1 + g latent)(1 + g infectious) = r0
        growth = 2 * (r0 - 1) / (both + np.sqrt(both**2 + 4 * latent * infectious * (r0 - 1)))
        return max(float(expit(x[0] - growth * self._anchor)), 1e-100)

    def logs(self, x: Array) -> Array:
        """The logarithms of all the ``Parts``, one after another."""
        scenario = self._scenario.with_factors(np.exp(x[1:, None]) / self.given_r).with_seed(self.seed(x))
        system, days = self.model.system, np.arange(scenario.days + 1)
        infected = scenario.solve(system, days, _TOLERANCE).table("infected")
        daily = infected @ self.people_counted
        daily[1:] -= daily[:-1].copy()
        rows = np.convolve(daily, self._row_weights)[np.maximum(self.ends, 0)] * (self.ends > 0)
        rows = np.maximum(rows, 0)
        observed = self.counts.covers @ rows
        return np.log(np.concatenate([observed + FLOOR, rows + FLOOR, infected @ system.share]))

    def jacobian(self, x: Array, logs: Array) -> Array:
        """The forward differences of ``logs``, which are given at ``x``, with a column for each unknown."""
        return np.transpose([self.logs(x + nudge) - logs for nudge in _NUDGE * np.eye(len(x))]) / _NUDGE

    def split(self, logs: Array) -> Parts:
        """``logs`` or its Jacobian, in parts."""
        first = len(self.counts.observed)
        second = first + len(self.counts.values)
        return Parts(logs[:first], logs[first:second], logs[second:])
