"""A fitted outbreak."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import nbdtrik, ndtr, stdtrit

from ...model.base import captioned
from ...model.checks import Array, warn
from ...model.drawing import draw
from ...model.model import Model
from ...model.policy import Policy
from ...model.run import Run
from ..search import FitWarning
from .counts import Date, as_date, in_words
from .likelihood import R_BOUNDS, Optimum

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDS = pd.Index(["low", "estimate", "high"])
TESTED_DAYS = 28
_UNTESTED = "This projection runs past four weeks, which is as far as its bands were tested."
_NOTHING_CHANGES = (
    "This projection assumes that contacts never change again. Against the deaths of 2020, such 95 % bands "
    "held only about two in three of the next four weeks. changes='weekly' allows for further change."
)


def _intervals(optimum: Optimum, logs: Array, jacobian: Array, t: float) -> Array:
    """Rows of low, estimate and high for quantities with these logarithms, by the delta method."""
    variance = ((jacobian @ optimum.covariance) * jacobian).sum(axis=1)
    reach = np.minimum(t * np.sqrt(np.maximum(variance, 0)), 100)
    return np.exp(logs[:, None] + np.outer(reach, [-1, 0, 1]))


def _policy(name: str, factor: float) -> Policy:
    return Policy(name, factor) if factor <= 1 else Policy(name, transmissibility=factor)


class OutbreakFit:
    """What ``fit_outbreak`` found. Tables have the columns low, estimate and high, at 95 %.

    The intervals are Wald's, on the log scale, with Student's t; a walk's are Laplace's approximation.
    They hold if the model, the severity, the delay and the dates are right, and say nothing of errors
    in those.
    """

    def __init__(self, optimum: Optimum, doubts: tuple[str, ...] = ()) -> None:
        self._outbreak, self._optimum, self._doubts = optimum.outbreak, optimum, doubts

    @property
    def is_walk(self) -> bool:
        """Whether R takes a weekly random walk. Such a fit has no R0."""
        return self._outbreak.is_walk

    @property
    def doubts(self) -> tuple[str, ...]:
        """The reasons to distrust the fit. Each was issued as a ``FitWarning``."""
        return self._doubts

    @property
    def measure(self) -> str:
        """What was counted: "deaths", "admissions" or "cases"."""
        return self._outbreak.measure.name

    @property
    def delay(self) -> float:
        """The mean days from infection to being counted, as assumed."""
        return self._outbreak.measure.delay

    @property
    def generation_time(self) -> float:
        """The mean days from being infected to infecting, as assumed. Every estimate of R rests on it."""
        return sum(self._outbreak.stages)

    @property
    def assumptions(self) -> str:
        """What the estimates rest on, in words."""
        severity = "COVID-19's severity, " if self._outbreak.measure.is_covid else ""
        generation = f"a generation time of {self.generation_time:.3g} days"
        return f"{severity}{generation} and a delay of {self.delay:g} days"

    @property
    def informed_until(self) -> pd.Timestamp:
        """The last count's date less the delay. The counts say little of R after it."""
        return max(self.start, self._outbreak.counts.dates[-1] - pd.Timedelta(days=round(self.delay)))

    @property
    def period(self) -> int:
        """The days that a row counts: 1 or 7."""
        return self._outbreak.counts.period

    @property
    def start(self) -> pd.Timestamp:
        """The date of the seed, which is day 0 of ``schedule`` and of ``simulate``."""
        return self._outbreak.start

    @property
    def changes(self) -> tuple[pd.Timestamp, ...]:
        """The dates after which r1, r2, … hold. A walk has one each week."""
        return self._outbreak.changes

    @property
    def dispersion(self) -> float:
        """The scatter beyond Poisson's: a count with the mean μ has the variance μ + dispersion × μ²."""
        return self._optimum.dispersion

    @property
    def log_likelihood(self) -> float:
        """The log of the chance of the counts, to compare fits to the same data."""
        return self._optimum.log_likelihood

    @cached_property
    def _t(self) -> float:
        """How many standard errors an interval reaches each way. A walk's posterior is taken as normal."""
        freedom = np.inf if self.is_walk else len(self._outbreak.counts.observed) - len(self._optimum.x)
        return float(stdtrit(freedom, 0.975))

    def _of_unknowns(self, weights: Array) -> Array:
        """The intervals of exp(weights @ x)."""
        return _intervals(self._optimum, weights @ self._optimum.x, weights, self._t)

    @property
    def estimates(self) -> pd.DataFrame:
        """Rows "r0", "r1", …: R0, and R0 times the factor on contacts after each change.

        They leave immunity out, which ``effective_r`` takes in. A walk's rows go by the date after which
        each holds, and the first is no R0.
        """
        table = np.clip(self._of_unknowns(np.eye(len(self._optimum.x))[1:]), *R_BOUNDS)
        weeks = pd.DatetimeIndex([self.start, *self.changes], name="after")
        index = weeks if self.is_walk else pd.Index([f"r{k}" for k in range(len(table))])
        return pd.DataFrame(table * (self._outbreak.model.r0 / self._outbreak.given_r), index, _ENDS)

    @property
    def factors(self) -> pd.DataFrame:
        """The factor on everybody's contacts in ``model``, after each date and until the next."""
        if self.is_walk:
            return self.estimates / self.model.r0
        unit = np.eye(len(self._optimum.x))
        table = np.clip(self._of_unknowns(unit[2:] - unit[1]), 0, R_BOUNDS[1] / R_BOUNDS[0])
        return pd.DataFrame(table, pd.DatetimeIndex(self.changes, name="after"), _ENDS)

    def _by_day(self, table: Array) -> pd.DataFrame:
        return pd.DataFrame(table, pd.date_range(self.start, periods=len(table), name="date"), _ENDS)

    @property
    def infected_so_far(self) -> pd.DataFrame:
        """The share infected by each date, the seed included. It is as right as the severity or reporting."""
        outbreak, optimum = self._outbreak, self._optimum
        logs, jacobian = outbreak.split(optimum.logs).infected, outbreak.split(optimum.jacobian).infected
        system = outbreak.model.system
        most = np.inf if system.renews.any() else system.share @ outbreak.at_risk
        return self._by_day(np.minimum(_intervals(optimum, logs, jacobian, self._t), most))

    @property
    def seed(self) -> pd.Series:
        """The people infectious on ``start``. Less than one means that the outbreak arrived later."""
        return self.model.population.total * self.infected_so_far.iloc[0].clip(upper=1).rename("seed")

    @property
    def infected(self) -> pd.Series:
        """The share infected by the end of the last row."""
        return self.infected_so_far.iloc[-1].rename("infected")

    @property
    def effective_r(self) -> pd.DataFrame:
        """The reproduction number by date, among those who are still susceptible."""
        outbreak, optimum = self._outbreak, self._optimum
        r = np.maximum(self.simulate().effective_r.to_numpy(), 1e-12)
        unknown = np.searchsorted(outbreak.phases, np.arange(len(r)), "right")
        # For the band alone, R is taken to fall in step with the share infected, as it does in one group.
        depletion = np.exp(optimum.x[unknown]) / r - 1
        jacobian = np.eye(len(optimum.x))[unknown]
        jacobian -= depletion[:, None] * outbreak.split(optimum.jacobian).infected
        return self._by_day(_intervals(optimum, np.log(r), jacobian, self._t))

    @cached_property
    def model(self) -> Model:
        """The model at the fitted R0. A walk leaves it as it was given."""
        given = self._outbreak.model
        return given if self.is_walk else given.with_r0(self.estimates.estimate["r0"])

    @property
    def schedule(self) -> dict[float, Policy]:
        """``{day: policy}`` for ``model``, in days since ``start``."""
        factors = self.factors.estimate
        return {
            self.day(date): _policy(f"after {in_words(date)}", factor)
            for date, factor in zip(factors.index, factors.tolist(), strict=True)
        }

    def day(self, date: Date) -> int:
        """The day of ``simulate`` on which this date ends."""
        return (as_date(date, "date") - self.start).days

    def simulate(self, days: float | None = None, **options: Any) -> Run:
        """The fitted run, by default to the end of the last row. The options are ``Model.simulate``'s."""
        fitted: dict[str, Any] = {
            "infectious": self._outbreak.seed(self._optimum.x) * (1 - self._outbreak.immune),
            "immune": self._outbreak.immune,
            "schedule": self.schedule,
        }
        return self.model.simulate(int(self._outbreak.ends[-1]) if days is None else days, **fitted | options)

    def _table(self, optimum: Optimum) -> pd.DataFrame:
        outbreak, counts = optimum.outbreak, optimum.outbreak.counts
        logs, jacobian = outbreak.split(optimum.logs).rows, outbreak.split(optimum.jacobian).rows
        low, mean, high = _intervals(optimum, logs, jacobian, self._t).T
        # The counts' own scatter and the doubt about their mean add in squares, on the log scale.
        size, levels = 1 / self.dispersion, ndtr([[-self._t], [self._t]])
        fewest, most = np.ceil(nbdtrik(levels, size, size / (size + np.maximum(mean, 1e-6))))
        below, above = (
            np.hypot(np.log(high / mean), np.log(np.maximum(edge, 1e-9) / mean))
            for edge in (np.minimum(fewest, mean), np.maximum(most, mean))
        )
        columns = {"observed": counts.spread, "expected": mean, "low": low, "high": high}
        columns |= {"count_low": np.round(mean / np.exp(below)), "count_high": np.round(mean * np.exp(above))}
        for name in ("high", "count_high"):
            columns[name] = np.minimum(columns[name], np.ceil(outbreak.most_counted))
        return pd.DataFrame(columns, counts.dates)

    @property
    def curve(self) -> pd.DataFrame:
        """By date: the ``observed`` and ``expected`` counts, and two bands at 95 %.

        ``low`` to ``high`` holds the expected count. ``count_low`` to ``count_high`` holds a single count.
        """
        return self._table(self._optimum)

    def project(self, until: Date) -> pd.DataFrame:
        """As ``curve``, up to another date, from the counts alone. Not a forecast.

        A walk goes on, and its bands widen. After dated changes the last factor on contacts holds for good,
        and a ``FitWarning`` says so.
        """
        counts, last = self._outbreak.counts, as_date(until, "until")
        rows, days_ahead = len(counts.until(last).values), (last - counts.dates[-1]).days
        if days_ahead <= 0:
            return self.curve.iloc[:rows]
        if self.is_walk and days_ahead > 365:
            raise ValueError(f"until is {days_ahead} days after the last count; give a walk at most 365.")
        if not self.is_walk or days_ahead > TESTED_DAYS:
            warn(_UNTESTED if self.is_walk else _NOTHING_CHANGES, FitWarning)
        return self._table(self._optimum.until(last))

    def plot(
        self, later: pd.Series | None = None, *, until: Date | None = None, log: bool = False, title: str = ""
    ) -> Figure:
        """Draw the curve and its bands against the counts, and against ``later`` ones that were held back.

        The curve goes on to ``until``, or to the last of ``later``, or for a walk by four weeks.
        A walk also gets R and the share infected.
        """
        return draw(self, later, until, log, title)

    def __repr__(self) -> str:
        if self.is_walk:
            date = self.informed_until
            values = f"{self.effective_r.estimate[date]:.2f} on {in_words(date)}, by a weekly walk"
        else:
            values = ", then ".join(f"{r:.2f}" for r in self.estimates.estimate)
        doubts = "; see its doubts" if self.doubts else ""
        return f"<OutbreakFit to {self.measure}: R = {values}{doubts}>"

    def _repr_html_(self) -> str:
        if self.is_walk:
            table = self.effective_r[: self.informed_until].iloc[::-7].iloc[:6].round(2).iloc[::-1]
        else:
            table = self.estimates.round(2).assign(after=["the start", *map(in_words, self.changes)])
        kind = "Effective reproduction" if self.is_walk else "Reproduction"
        caption = f"{kind} numbers from {self.measure}, at 95 %, assuming {self.assumptions}."
        return captioned(" ".join([caption, *self.doubts]), table)
