"""Contact rates from cases by group and R0."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...model.checks import POSITIVE, Array, Rule, number, ordered, pair, warn, whole
from ...model.compartments import Disease
from ...model.groups import ByGroup, Groups, square
from ...model.model import Model, TransferWarning
from ...model.population import Population, checked_population
from ...model.scenario import Scenario
from ..search import FitWarning
from .fit import Fit, conclude, warn_if_late
from .observations import Observation, observed_cases, observed_surveys
from .problem import CalibrationProblem

MAX_FITTED_GROUPS = 100
_BOUND = Rule(0, np.inf, "a rate of 0 or more")
_RANDOM_STARTS = 3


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
    observations: list[Observation],
    *,
    r0: float,
    bounds: Any = None,
    reciprocal: bool = False,
    **seed: Any,
) -> CalibrationProblem:
    """Check the arguments of ``calibrate`` and turn them into a problem."""
    groups = start.population.groups
    if len(groups) > MAX_FITTED_GROUPS:
        raise ValueError(f"people has {len(groups)} groups; merge them into at most {MAX_FITTED_GROUPS}.")
    scenario = Scenario(groups, start.disease, days=max(seen.day for seen in observations), **seed)
    if not scenario.is_seeded:
        raise ValueError("infectious is 0, so there is no epidemic to fit; give a small share such as 1e-5.")
    low, high = _limits(bounds, groups)
    problem = CalibrationProblem(start, scenario, r0, tuple(observations), low, high, reciprocal)
    exposures = problem.local(np.zeros(len(problem.bounds[0]))) @ problem.potential
    for group in compress(groups, exposures * start.system.table.susceptibility[0] == 0):
        raise ValueError(
            f"The group {group!r} has cases, but can never be infected: its susceptibility is 0, or start "
            "has a row of zeros for all who can infect it. Give it a positive rate, or leave it out."
        )
    return problem


def _random(problem: CalibrationProblem, seed: int) -> Fit:
    """The first exact fit from a few random starts."""
    rng = np.random.default_rng(whole(seed, "seed"))
    for _ in range(_RANDOM_STARTS):
        z, is_exact = problem.random_fit(rng)
        if is_exact:
            break
    return conclude(problem, z)


def _nearest(problem: CalibrationProblem) -> Fit:
    """The exact fit nearest to the problem's start."""
    first = problem.any_fit(problem.scale_rows())
    if not problem.is_exact(first):
        return conclude(problem, first)
    z, converged = problem.nearest_fit(first)
    exact = problem.is_exact(z)
    if not (converged and exact):
        warn("The fit is exact, but the search for the nearest one did not settle.", FitWarning)
    return Fit(problem, z if exact else first)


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
    cumulative: bool | None = None,
    serosurveys: Mapping[float, ByGroup] | None = None,
) -> Fit:
    """Find contact rates that have this R0 and give this pattern of cases, both to 1e-6.

    As in the papers, cases per head are compared with the infectious share of each group, and only
    their ratios count. Many matrices fit. By default this returns the one nearest to proportionate
    mixing (contacts in proportion to group size), with no random start. Distance is the sum of
    squared logarithms of the ratios of rates, and the search is local.

    Args:
        disease: Any disease. Cases are compared with all its infectious compartments together.
        people: The population in which the cases arose.
        cases: Counts or shares by group. Several observations are ``{day: cases}`` or a DataFrame;
            where they conflict, their profiles are met by least squares and R0 stays exact.
        r0: The basic reproduction number.
        day: The day of a single observation.
        infectious: The share of each group in I on day 0.
        exposed: Likewise for E.
        bounds: The lowest and highest localised rate β̃, each one number or a matrix.
        seed: Start from random rates instead, as the papers do.
        start: Stay as near as the data allow to this model, or this β, instead. Its zeros stay
            zero, and a model's settings keep their shares of each rate, so that a policy can close them.
        symptomatic: The share of each group's infections that become cases. Cases are divided by it.
        reciprocal: Require Nᵢ β̃ᵢⱼ = Nⱼ β̃ⱼᵢ in ``people``: every contact has two ends.
        cumulative: True compares the cases with the infections so far, and False with the people who
            are infectious. By default it is the latter, with a ``FitWarning`` if the fitted epidemic is
            past its early growth, during which the two have the same pattern.
        serosurveys: ``{day: shares ever infected}``, by group, by wider age range or for everybody.
            Their level counts as well as their pattern. They are further observations, like later cases.

    Raises:
        OptimisationError: If no fit is found. Its ``nearest`` is the closest ``Fit``.

    >>> import epistrata as ep
    >>> people = ep.Population({"young": 600, "old": 400})
    >>> ep.calibrate(ep.SIR(5), people, {"young": 30, "old": 60}, r0=2.5, day=20)
    <Fit: R0 = 2.5000, profile error below 1e-6>
    """
    groups, r0 = checked_population(people, "people").groups, number(r0, "r0", POSITIVE)
    if start is None:
        proportionate = np.tile(people.weights, (len(groups), 1))
        origin = Model.from_local_rates(disease, people, proportionate).with_r0(r0)
    elif seed is not None:
        raise ValueError("Both seed and start are given, and each chooses where to start; leave one out.")
    elif isinstance(start, Model):
        with warnings.catch_warnings(action="ignore", category=TransferWarning):  # the fit mends the rates
            origin = start.for_population(people).with_disease(disease)
    else:
        origin = Model(disease, people, start)
    observations = observed_cases(cases, people, day, symptomatic, cumulative)
    observations += [] if serosurveys is None else observed_surveys(serosurveys, people)
    problem = pose(
        origin,
        observations,
        r0=r0,
        infectious=infectious,
        exposed=exposed,
        bounds=bounds,
        reciprocal=reciprocal,
    )
    fit = _nearest(problem) if seed is None else _random(problem, seed)
    if cumulative is None:
        warn_if_late(problem, fit.model)
    return fit
