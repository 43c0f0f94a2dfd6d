"""Fit a model to the curve of an outbreak."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ...model.burden import DELAY_SHAPE
from ...model.checks import DAY, FRACTION, Rule, choose, instance, number, one_of, warn
from ...model.groups import ByGroup, per_group
from ...model.model import Model, checked_model
from ...model.requirements import immune_shares
from ...model.severity import Severity, covid_severity
from ..search import FitWarning, OptimisationError
from . import diagnostics
from .counts import PERIODS, Counts, Date, as_date, in_words, regular_counts
from .curve import Measure, Outbreak
from .likelihood import Optimum, first_point, fisher_scoring, guess_from_growth
from .result import OutbreakFit

_SEVERITY_OF = {"deaths": ("fatal", "death_delay"), "admissions": ("hospitalised", "admission_delay")}
_CASE_DELAY = 10
_DELAY = Rule(0, 365, "the mean days from infection to being counted, from 0 to 365")
_MOST_CHANGES = 50
_MOST_WEEKS = 170  # of a walk, whose work grows with their square
_CLEARLY_LIKELIER = 3  # in the log-likelihood
_MANY_GAPS = 0.1  # of the rows
_SETTLING_DAYS = 21  # for the seed to take on the outbreak's own pattern by group and stage
_SPARE_ROWS = 2  # beyond the unknowns, to tell the scatter by


def _measure(
    name: str,
    model: Model,
    severity: Severity | None,
    reporting: ByGroup | None,
    delay: float | None,
    shape: float,
) -> Measure:
    if isinstance(name, str) and name in model.disease.compartments:
        raise ValueError(
            f"measure is the compartment {name!r}, but the fit takes new events that follow infection, and "
            "not the number of people in a compartment. For those who enter it, give measure='cases', their "
            "share of infections as reporting=, and the mean days until they enter as delay=."
        )
    name = one_of(name, (*_SEVERITY_OF, "cases"), "The measure")
    groups, usual_delay = model.population.groups, _CASE_DELAY
    shares = per_group(1 if reporting is None else reporting, groups, "reporting", FRACTION)
    if name == "cases" and (reporting is None or severity is not None):
        raise ValueError(
            "measure='cases' takes no severity, and needs the share of infections that are reported, which "
            "the curve cannot tell; give one such as reporting=0.2."
        )
    if name != "cases":
        if severity is not None:
            instance(severity, Severity, "severity", "ep.covid_severity()")
        try:
            chosen = severity or covid_severity(people=model.population)
            risks, usual_delay = (getattr(chosen, field) for field in _SEVERITY_OF[name])
            shares = shares * per_group(risks, groups, "severity", FRACTION)
        except ValueError as error:
            raise ValueError(
                f"The severity does not suit the model's groups: {error} Give severity=ep.Severity(fatal, "
                "hospitalised, critical) for these groups; the default goes by age."
            ) from None
    mean = number(usual_delay if delay is None else delay, "delay", _DELAY)
    shape = number(shape, "delay_shape", DELAY_SHAPE)
    return Measure(name, tuple(shares.tolist()), mean, shape, is_covid=severity is None and name != "cases")


def _changes(changes: Date | Iterable[Date] | None, counts: Counts) -> tuple[pd.Timestamp, ...] | None:
    """The dates in order, or None for a weekly walk."""
    if isinstance(changes, str) and changes.strip().isalpha():
        return choose(changes, {"weekly": None}, "changes, if it is no date such as '2020-03-23',")
    if isinstance(changes, str) or not isinstance(changes, Iterable):
        changes = [] if changes is None else [changes]
    dates, last = sorted(as_date(change, "A change") for change in changes), counts.dates[-1]
    if len(dates) > _MOST_CHANGES:
        raise ValueError(f"changes has {len(dates)} dates; give at most {_MOST_CHANGES}.")
    for earlier, later in pairwise(dates):
        if earlier == later:
            raise ValueError(f"changes has {in_words(later)} twice; give each date once.")
    if dates and dates[-1] >= last:
        raise ValueError(
            f"The change on {in_words(dates[-1])} is not before the last count, on {in_words(last)}, so "
            "there is no data to tell its effect; drop it, or add later counts."
        )
    if dates and (counts.first - dates[0]).days > 365:
        raise ValueError(
            f"The change on {in_words(dates[0])} comes over a year before the first count, on "
            f"{in_words(counts.first)}; check its year, or drop it."
        )
    return tuple(dates)


def _start(
    start: Date | None, counts: Counts, measure: Measure, dates: tuple[pd.Timestamp, ...] | None
) -> pd.Timestamp:
    """The date of the seed. By default it is so early that the counts cannot tell it from an earlier one."""
    first, changes = counts.dates[(counts.values > 0).argmax()], dates or ()
    if start is None:
        longest_delay = math.ceil(measure.delay * (1 + 4 / math.sqrt(measure.shape)))
        lead = counts.period - 1 + max(longest_delay, _SETTLING_DAYS)
        if dates is None:
            lead += -lead % 7  # so that the walk's weeks are those of weekly counts
        infected = first - pd.Timedelta(days=lead)
        return min([infected, *(change - pd.Timedelta(days=_SETTLING_DAYS) for change in changes[:1])])
    date, latest = as_date(start, "start"), min([first, *changes])
    if not 0 < (latest - date).days <= 365:
        raise ValueError(
            f"start is {in_words(date)}; give a date in the year before {in_words(latest)}, since the seed "
            "must come before every count and change, or leave it out."
        )
    return date


def _require_enough(outbreak: Outbreak) -> None:
    """Refuse too few rows for the unknowns, and too few people for the counts."""
    counts, people, name = outbreak.counts, outbreak.model.population, outbreak.measure.name
    needed = _SPARE_ROWS + 2 + len(outbreak.dates or ())
    if len(counts.observed) < needed:
        raise ValueError(
            f"counts has {len(counts.observed)} {PERIODS[counts.period]}s with a count, which is too little "
            f"data to tell a seed, each R and the scatter; give at least {needed}."
        )
    if len(outbreak.phases) > _MOST_WEEKS:
        raise ValueError(
            f"The walk would take {len(outbreak.phases)} weeks; give counts for at most three years."
        )
    if people.total < 101:
        raise ValueError(
            f"The model's population adds up to {people.total:g}, so it holds shares, and counts need "
            "a head count. Use ep.country_model(place, rates='standard'), or "
            "model.for_population(model.population.scaled(total))."
        )
    if outbreak.model.r0 == 0:
        raise ValueError("The model's R0 is 0, so it has no contacts to scale; raise its contact rates.")
    if outbreak.given_r == 0:
        raise ValueError("immune leaves nobody who could pass the infection on; give lower shares.")
    most, total = outbreak.most_counted, counts.observed.sum()
    if total > 1.5 * most:
        cause = "The counts look cumulative: give counts.diff(), or read the file with cumulative=True."
        if most == 0 or not diagnostics.looks_cumulative(counts):
            cause = "Check the population, who is immune, the measure, the severity and the reporting share."
        raise ValueError(
            f"counts adds up to {total:,.0f} {name}, but infecting all who can be, of {people.total:,.0f} "
            f"people, would give only {most:,.0f}. {cause}"
        )


def _search(outbreak: Outbreak) -> Optimum:
    """Climb from the growth that the counts show. If that ends badly, try a slow and a fast outbreak too."""
    guess = guess_from_growth(outbreak)
    ends = [fisher_scoring(outbreak, first_point(outbreak, guess))]
    if not ends[0].converged or any(ends[0].at_bounds) or diagnostics.misfit(ends[0]):
        guesses = [np.array([r0, *np.ones_like(guess[1:])]) for r0 in (1.5, 4)]
        ends += [fisher_scoring(outbreak, first_point(outbreak, each)) for each in guesses]
    return max(ends, key=lambda end: end.log_posterior + end.converged)


def _settle_gaps(optimum: Optimum) -> tuple[Optimum, list[str]]:
    """Fit again as if each gap's events were in the next count. Keep the likelier, with any doubt of it."""
    counts = optimum.outbreak.counts
    blank = np.isnan(counts.values)
    if not blank.any():
        return optimum, []
    carried = _search(replace(optimum.outbreak, counts=counts.with_gaps_carried()))
    is_carried = carried.log_posterior > optimum.log_posterior + _CLEARLY_LIKELIER
    if not is_carried and blank.mean() < _MANY_GAPS:
        return optimum, []
    # Regular gaps are asked about whichever way the evidence falls, as a weekly rhythm can mislead it.
    choice = "the next counts were taken to include them" if is_carried else "they were left out"
    return carried if is_carried else optimum, [
        f"There is no count for {blank.sum()} of the {len(blank)} {PERIODS[counts.period]}s, and {choice}. "
        "That is a guess: give gaps='carried' if the count after a gap includes it, or gaps='unknown' if not."
    ]


def _check(fit: OutbreakFit, optimum: Optimum) -> None:
    """Hand out no fit that is not a maximum, or whose own run is not the one that was fitted."""
    if not optimum.converged:
        failure = "The search for the best fit did not come to rest"
    elif not math.isclose(fit.simulate().infected, fit.infected.estimate, rel_tol=0.01):
        failure = "The fitted model does not give the fitted curve when it is solved more exactly"
    else:
        return
    raise OptimisationError(
        f"{failure}; check the changes, or fit a shorter series. The last point of the search is in this "
        "error's `nearest`.",
        fit,
    )


def fit_outbreak(
    model: Model,
    counts: pd.Series,
    *,
    measure: str = "deaths",
    changes: Date | Iterable[Date] | None = (),
    severity: Severity | None = None,
    reporting: ByGroup | None = None,
    delay: float | None = None,
    delay_shape: float = 6,
    start: Date | None = None,
    immune: ByGroup = 0,
    incomplete_days: float = 0,
    gaps: str | None = None,
) -> OutbreakFit:
    """Estimate the reproduction number from counts by date: between dated changes, or week by week.

    The counts are taken for negative binomial draws about the model's infections, thinned by the severity
    and put off by a gamma delay. Each reason to distrust the fit is issued as a ``FitWarning``.

    Args:
        model: It gives the durations, the pattern of contacts and the people, as head counts. Its own
            R0 plays no part.
        counts: New events by date, daily or weekly. A weekly row counts the week that ends on its date.
            Negative counts are left out.
        measure: "deaths", "admissions" or "cases".
        changes: The dates after which everybody's contacts have a new factor, which may pass 1.
            Every date stands for the end of its day. Or "weekly", for a random walk of log R, which
            needs no dates and gives no R0. Use that to project.
        severity: The shares of infections that die or are admitted. By default ``covid_severity()``.
        reporting: The share of the events that are counted, as one number or by group. Cases need it.
        delay: The mean days from infection to being counted. By default the severity's (23 to death and
            10 to admission), and 10 for cases.
        delay_shape: The shape of the delay's gamma distribution. The larger, the more alike the delays.
        start: The date of the seed. By default it lies before the first count by the mean delay and
            four standard deviations, which is 61 days for deaths.
        immune: The share of each group that is immune at the start, as in ``Model.simulate``.
        incomplete_days: How many of the last days are still being reported. Their rows are left out.
        gaps: "carried" if the count after missing rows includes them, as a Monday may hold the weekend,
            and "unknown" if it does not. By default both are fitted, and a warning tells of any doubt.

    >>> import epistrata as ep, pandas as pd
    >>> sundays = pd.date_range("2020-03-15", periods=10, freq="7D")
    >>> deaths = pd.Series([12, 43, 334, 953, 1331, 1621, 1346, 1009, 746, 519], sundays)
    >>> germany = ep.country_model("Germany", rates="standard")
    >>> ep.fit_outbreak(germany, deaths, changes=["2020-03-22"]).estimates.round(2)
         low  estimate  high
    r0  4.46      5.03  5.67
    r1  0.60      0.65  0.70
    """
    protected = immune_shares(checked_model(model), immune)
    left_out = number(incomplete_days, "incomplete_days", DAY)
    data = regular_counts(counts, left_out, knows_gaps=gaps is not None)
    if gaps is not None and choose(gaps, {"carried": True, "unknown": False}, "gaps"):
        data = data.with_gaps_carried()
    counted = _measure(measure, model, severity, reporting, delay, delay_shape)
    dates = _changes(changes, data)
    outbreak = Outbreak(model, protected, counted, data, _start(start, data, counted, dates), dates)
    _require_enough(outbreak)

    optimum, doubts = _search(outbreak), list(diagnostics.about_counts(data))
    if gaps is None:
        optimum, about_gaps = _settle_gaps(optimum)
        doubts += about_gaps
    doubts += diagnostics.about_last_counts(optimum, left_out)
    doubts += diagnostics.about_fit(optimum, OutbreakFit(optimum).estimates.to_numpy())
    for doubt in doubts:
        warn(doubt, FitWarning)
    fit = OutbreakFit(optimum, tuple(doubts))
    _check(fit, optimum)
    return fit
