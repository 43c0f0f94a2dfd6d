"""Contact rates from cases by group and R0."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..model.model import Model
from ..solver.balance import spectral_radius
from ..solver.scenario import Scenario
from ..values.base import Value, captioned
from ..values.checks import (
    DURATION,
    NON_NEGATIVE,
    POSITIVE,
    POSITIVE_FRACTION,
    Array,
    Rule,
    number,
    ordered,
    pair,
    whole,
)
from ..values.disease import Disease
from ..values.groups import ByGroup, Groups, has_labels, per_group, square
from ..values.population import Population, checked_population
from .fitting import Problem
from .search import OptimisationError

MAX_FITTED_GROUPS = 100
_BOUND = Rule(0, np.inf, "a rate of 0 or more")
_RANDOM_STARTS = 3
_SETTLED = 5e-3


class Fit(Value):
    """A calibrated model.

    Attributes:
        model: The model with the fitted rates.
        error: The papers' measure of misfit: the largest relative error in the profile, with the
            first group taken as 1.
    """

    model: Model
    error: float
    _problem: Problem
    _fitted: Array

    def __init__(self, problem: Problem, z: Array) -> None:
        fitted = problem.prevalence(z[None])[0].clip(1e-200)
        fitted /= fitted[:, :1]
        error = float(np.abs(fitted / problem.targets - 1).max())
        self._set(model=problem.model(z), error=error, _problem=problem, _fitted=fitted)

    @property
    def profile(self) -> pd.DataFrame:
        """Cases per head relative to the first group, as observed and as fitted, by day if several."""
        groups = pd.Index(self.model.population.groups, name="group")
        tables = {
            day: pd.DataFrame({"observed": observed, "fitted": fitted}, groups)
            for day, observed, fitted in zip(
                self._problem.days, self._problem.targets, self._fitted, strict=True
            )
        }
        return pd.concat(tables, names=["day"]) if len(tables) > 1 else tables.popitem()[1]

    def __repr__(self) -> str:
        error = "below 1e-6" if self.error < 1e-6 else f"{self.error:.2g}"
        return f"<Fit: R0 = {self.model.r0:.4f}, profile error {error}>"

    def _repr_html_(self) -> str:
        return captioned(repr(self)[1:-1], self.profile)


def _observations(cases: Any, day: float, groups: Groups) -> dict[float, Array]:
    """Cases by group for each day, from one observation or several."""
    if isinstance(cases, pd.DataFrame):
        cases = dict((cases.T if set(groups) <= set(map(str, cases.columns)) else cases).items())
    if not (isinstance(cases, Mapping) and any(np.iterable(value) for value in cases.values())):
        cases = {day: cases}
    observed = {}
    for when, counts in cases.items():
        named = isinstance(counts, Mapping) or (isinstance(counts, pd.Series) and has_labels(counts.index))
        if not np.iterable(counts) or (named and {str(key) for key in dict(counts)} != set(groups)):
            raise ValueError(
                f"cases must have one count for each of the groups {list(groups)}, and no others."
            )
        values = observed[number(when, "day", DURATION)] = per_group(counts, groups, "cases", NON_NEGATIVE)
        if not values.all():
            raise ValueError(
                f"The group {groups[values.argmin()]!r} has no cases on day {when:g}, which no positive "
                "contact rates give; merge it with a neighbour, or give it half a case."
            )
    return dict(sorted(observed.items()))


def _limits(bounds: Any, groups: Groups) -> tuple[Array, Array]:
    low, high = (
        square(np.full((len(groups),) * 2, end) if np.ndim(end) == 0 else end, groups, "bounds", _BOUND)
        for end in pair((0, np.inf) if bounds is None else bounds, "bounds")
    )
    ordered(low, high, "bounds")
    if not high.any(axis=1).all() or np.isinf(low).any():
        raise ValueError("bounds leave a group no finite, positive rate; give a range such as (0.001, 0.2).")
    return low, high


def pose(
    start: Model,
    cases: Any,
    *,
    r0: float,
    day: float,
    symptomatic: ByGroup,
    bounds: Any = None,
    reciprocal: bool = False,
    **seed: Any,
) -> Problem:
    """Check the arguments of ``calibrate`` and turn them into a problem."""
    people, groups = start.population, start.population.groups
    if len(groups) > MAX_FITTED_GROUPS:
        raise ValueError(f"people has {len(groups)} groups; merge them into at most {MAX_FITTED_GROUPS}.")
    observed = _observations(cases, day, groups)
    scenario = Scenario(groups, start.disease, days=max(observed), **seed)
    if not scenario.is_seeded:
        raise ValueError("infectious is 0, so there is no epidemic to fit; give a small share such as 1e-5.")
    low, high = _limits(bounds, groups)
    if not (start._beta + low).any(axis=1).all():
        raise ValueError(
            "start has a row of zeros, so that group is never infected; give it a positive rate."
        )
    reported = per_group(symptomatic, groups, "symptomatic", POSITIVE_FRACTION) * people.weights
    targets = np.array(list(observed.values())) / reported
    return Problem(
        start, scenario, r0, np.array(list(observed)), targets / targets[:, :1], low, high, reciprocal
    )


def from_random_start(problem: Problem, rng: np.random.Generator) -> tuple[Problem, Array]:
    """Fit from rates drawn uniformly within the bounds, as the papers do. Returns that problem too."""
    rates = rng.uniform(problem.low, np.where(np.isinf(problem.high), problem.low + 1, problem.high))
    start = Model.from_local_rates(problem.start.disease, problem.start.population, rates)
    trial = replace(problem, start=start.with_r0(problem.r0))
    return trial, trial.quick_fit(trial.scale_rows())


def _nearest(problem: Problem) -> Fit:
    """The exact fit nearest to the problem's start."""
    z = problem.scale_rows()
    if len(problem.days) > 1 or np.abs(problem.residuals(z)).max() > 0.1:
        z = problem.any_fit(z)
        if not problem.is_exact(z):
            return conclude(problem, z)
    exact = [z] if problem.is_exact(z) else []
    for _ in range(3):
        z, converged = problem.nearest_fit(z)
        if converged:
            return Fit(problem, z)
        z = problem.any_fit(z)
        if problem.is_exact(z):
            if exact and np.linalg.norm(z - exact[-1]) < _SETTLED * np.linalg.norm(z):
                return Fit(problem, z)  # the search has come to rest, short only of its own tolerance
            exact.append(z)
    if exact:
        warnings.warn("The fit is exact, but the search for the nearest one did not settle.", stacklevel=3)
    return conclude(problem, min(exact, key=np.linalg.norm, default=z))


def conclude(problem: Problem, z: Array) -> Fit:
    """The fit at ``z`` if it is exact, least squares if observations conflict, or else an error."""
    if problem.is_exact(z):
        return Fit(problem, z)
    fit = Fit(problem, problem.compromise(z))
    if abs(fit.model.r0 - problem.r0) < 1e-6 and (len(problem.days) > 1 or fit.error < 1e-6):
        return fit
    rates, groups = fit.model._local, np.array(fit.model.population.groups)
    binding = [
        f"{held.sum()} rates at the {side} bound (rows {', '.join(groups[held.any(axis=1)])}): {remedy} it"
        for side, remedy, held in [
            ("lower", "lower", (rates < problem.low * 1.02) & (problem.low > 0)),
            ("upper", "raise", rates > problem.high * 0.98),
        ]
        if held.any()
    ]
    least, most = (
        spectral_radius(x.clip(0, 1e9) * fit.model._infectious_time) for x in (problem.low, problem.high)
    )
    reach = (
        "" if least <= problem.r0 <= most else f" The bounds allow R0 from {least:.3g} to {most:.3g} only."
    )
    raise OptimisationError(
        f"No fit was found. The nearest has R0 = {fit.model.r0:.4g} for r0={problem.r0:g}, and its profile "
        f"is off by {fit.error:.1%}.{reach} {'; '.join(binding) or 'No bound binds'}. Relax the bounds, or "
        "try an earlier day, another r0 or another seed. The error's `nearest` holds that fit.",
        fit,
    )


def calibrate(
    disease: Disease,
    people: Population,
    cases: ByGroup | Mapping[float, ByGroup] | pd.DataFrame,
    *,
    r0: float,
    day: float = 75,
    infectious: ByGroup = 1e-5,
    exposed: ByGroup = 0,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    seed: int | None = None,
    start: Model | ArrayLike | None = None,
    symptomatic: ByGroup = 1.0,
    reciprocal: bool = False,
) -> Fit:
    """Find contact rates that have this R0 and give this pattern of cases, both to 1e-6.

    As in the papers, cases per head are compared with the infectious share of each group, and only
    their ratios count. Many matrices fit. By default this returns the one nearest to proportionate
    mixing (contacts in proportion to group size), with no random start. Distance is the sum of
    squared logarithms of the ratios of rates, and the search is local.

    Args:
        disease: SIS, SIR or SEIR.
        people: The population in which the cases arose.
        cases: Counts or shares by group. Several observations are ``{day: cases}`` or a DataFrame;
            where they conflict, their profiles are met by least squares and R0 stays exact.
        r0: The basic reproduction number.
        day: The day of a single observation.
        infectious: The share of each group in I on day 0.
        exposed: Likewise for E.
        bounds: The lowest and highest localised rate β̃, each one number or a matrix.
        seed: Start from random rates instead, as the papers do.
        start: Stay as near as the data allow to this model, or this β, instead.
        symptomatic: The share of each group's infections that become cases. Cases are divided by it.
        reciprocal: Require Nᵢ β̃ᵢⱼ = Nⱼ β̃ⱼᵢ in ``people``: every contact has two ends.

    Raises:
        OptimisationError: If no fit is found. Its ``nearest`` is the closest ``Fit``.
    """
    groups, r0 = checked_population(people, "people").groups, number(r0, "r0", POSITIVE)
    if start is None:
        proportionate = np.tile(people.weights, (len(groups), 1))
        origin = Model.from_local_rates(disease, people, proportionate).with_r0(r0)
    elif seed is not None:
        raise ValueError("Both seed and start are given, and each chooses where to start; leave one out.")
    else:
        origin = Model(disease, people, start.contact_rates if isinstance(start, Model) else start)
    problem = pose(
        origin,
        cases,
        r0=r0,
        day=day,
        infectious=infectious,
        exposed=exposed,
        symptomatic=symptomatic,
        bounds=bounds,
        reciprocal=reciprocal,
    )
    if seed is None:
        return _nearest(problem)
    rng = np.random.default_rng(whole(seed, "seed"))
    for _ in range(_RANDOM_STARTS):
        trial, z = from_random_start(problem, rng)
        if trial.is_exact(z := trial.any_fit(z)):
            break
    return conclude(trial, z)
