"""What the data leave open: many exact fits, and the extremes of an outcome over all of them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime
from tqdm.auto import tqdm

from ...model.base import Value
from ...model.checks import FRACTION, POSITIVE, Array, Rule, choose, instance, interval, number, whole
from ...model.compartments import table_for
from ...model.model import Model, TransferWarning, checked_model
from ...model.parallel import map_in_order
from ...model.population import Population
from ...model.scenario import TOLERANCE
from ..search import PRECISION, OptimisationError, check_answer, check_options
from .fit import Fit, conclude
from .least_squares import steepest_move
from .problem import CalibrationProblem

_ATTEMPTS = 40  # with several observations, most searches may end in local minima
_AS_GOOD = 1.5  # times the error
_SCREENED = 10  # random fits for each start; one costs a hundredth of a search
_NO_GAIN = 1e-5  # of the outcome, in one step
_FINITE = Rule(-1e100, 1e100, "a function that returns one finite number")


class Ensemble(Value):
    """Models that fit the data equally well. Iterate over it, or pass it to ``sweep``.

    ``redrawn`` counts the draws that found no fit and were replaced.
    """

    models: tuple[Model, ...]
    redrawn: int

    def __init__(self, models: Sequence[Model], redrawn: int = 0) -> None:
        self._set(models=tuple(map(checked_model, models)), redrawn=redrawn)
        whole(len(self), "The number of models", 1)

    def __len__(self) -> int:
        return len(self.models)

    def __iter__(self) -> Iterator[Model]:
        return iter(self.models)

    def __getitem__(self, index: int) -> Model:
        return self.models[index]

    def map(self, change: Callable[[Model], Model]) -> Ensemble:
        """Every model changed in the same way."""
        return Ensemble([change(model) for model in self], self.redrawn)

    def for_population(self, people: Population) -> Ensemble:
        """Every model moved to another population."""
        return self.map(lambda model: model.for_population(people))

    def ranges(self, outcome: Callable[[Model], Any], *, level: float = 0.9) -> pd.Series | pd.DataFrame:
        """``low``, ``median`` and ``high`` of any number, Series or DataFrame made from a model.

        The range holds the middle ``level`` of the models, and 1 gives all. It is not a confidence
        interval: it depends on how the starts were drawn, and ``extremes`` is wider.
        """
        tail = (1 - number(level, "level", FRACTION)) / 2
        results = [outcome(model) for model in self]
        quantiles = np.quantile(
            [np.asarray(result, dtype=float) for result in results], [tail, 0.5, 1 - tail], axis=0
        )
        names, like = ["low", "median", "high"], results[0]
        if isinstance(like, pd.DataFrame):
            columns = pd.MultiIndex.from_product([like.columns, names])
            return pd.DataFrame(quantiles.transpose(1, 2, 0).reshape(len(like), -1), like.index, columns)
        return (
            pd.DataFrame(quantiles.T, like.index, names)
            if isinstance(like, pd.Series)
            else pd.Series(quantiles, names)
        )

    def band(self, compartment: str = "I", *, level: float = 0.9, **options: Any) -> pd.DataFrame:
        """``ranges`` of a compartment's share of the population by day. ``options`` go to ``simulate``.

        For a disease that has no compartment "I", that name stands for all the infectious.
        """
        check_options(options)
        compartment = table_for(compartment, self[0].disease)
        return self.ranges(lambda m: m.population.average(m.simulate(**options)[compartment]), level=level)

    def __repr__(self) -> str:
        return f"<Ensemble of {len(self):,} fits>"


def _draw(fit: Fit, noise: float, r0: tuple[float, float], seed: Any) -> tuple[Model, int]:
    """One member, and how many draws failed before it."""
    problem = fit.problem
    rng = np.random.default_rng(seed)
    for failures in range(_ATTEMPTS):
        noisy = tuple(
            seen._replace(values=seen.values * rng.lognormal(0, noise, len(seen.values)))
            for seen in problem.observations
        )
        drawn = replace(problem, r0=rng.uniform(*r0), observations=noisy)
        z, is_exact = drawn.random_fit(rng, 25 if len(noisy) == 1 else 120)
        if is_exact:
            return drawn.model(z), failures
        if len(noisy) > 1 and (fit.error >= PRECISION or noise or r0 != (problem.r0, problem.r0)):
            # The observations may conflict. A compromise must then be about as good as one next to `fit`.
            with suppress(OptimisationError):
                found = conclude(drawn, z)
                known = conclude(drawn, drawn.unknowns(fit.model.system.local_rates))
                if found.error <= _AS_GOOD * known.error:
                    return found.model, failures
    raise OptimisationError(
        f"{_ATTEMPTS} draws in a row found no fit; lower noise, narrow r0, or calibrate with wider bounds."
    )


def ensemble(
    fit: Fit,
    size: int = 200,
    *,
    seed: int = 0,
    noise: float = 0,
    r0: tuple[float, float] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Ensemble:
    """Solve the calibration behind ``fit`` again from many random starts.

    Args:
        fit: A result of ``calibrate``, whose data, bounds and reciprocity are kept, as are the zeros and
            the settings of its ``start``.
        size: How many fits. A larger ensemble begins with the smaller one.
        seed: Fixes every draw, whatever the executor.
        noise: The standard deviation of a log-normal error on each count; 0.1 is about 10 %.
        r0: Draw each member's R0 uniformly from this range.
        executor: A ``concurrent.futures`` executor, such as Dask's, on which to fit.
        progress: Show a bar once the work has taken a second.

    >>> import epistrata as ep
    >>> ep.ensemble(ep.refit("sir"), 5, progress=False)
    <Ensemble of 5 fits>
    """
    problem = instance(fit, Fit, "fit", "ep.refit('seir')").problem
    r0 = (problem.r0, problem.r0) if r0 is None else interval(r0, "r0", POSITIVE)
    job = partial(_draw, fit, number(noise, "noise", FRACTION), r0)
    seeds = np.random.SeedSequence(whole(seed, "seed")).spawn(whole(size, "size", 1, 100_000))
    # A fit is mostly Python, which threads would only slow down.
    draws = map(job, seeds) if executor is None else map_in_order(job, seeds, executor)
    models, failures = zip(
        *tqdm(draws, "Fitting", size, unit="fit", delay=1, disable=not progress), strict=True
    )
    return Ensemble(models, sum(failures))


class Extremes(NamedTuple):
    """The least and the greatest value found, and the exact fits that give them."""

    low: float
    high: float
    low_model: Model
    high_model: Model

    def __repr__(self) -> str:
        return f"<Extremes: {self.low:.3g} to {self.high:.3g}>"


def _farthest(
    problem: CalibrationProblem, z: Array, value: Callable[[Array], float], sign: int, steps: int
) -> Array:
    """From the exact fit ``z``, through exact fits only, to the least ``sign * value``.

    Each step is the best for the linearised problem, within a reach, and is then fitted again.
    """
    level, reach, before = sign * value(z), np.ones(len(z)), np.zeros(len(z))
    for _ in range(steps):
        gradient = sign * approx_fprime(z, value, 1e-5)
        jacobian = problem.linearised(z, TOLERANCE)[1]
        while True:
            move = steepest_move(gradient, jacobian, z, problem.bounds, reach)
            if -gradient @ np.expm1(move) <= _NO_GAIN * abs(level):
                return z
            trial = problem.any_fit(z + move, 15)
            if problem.is_exact(trial) and (reached := sign * value(trial)) < level:
                break
            reach = reach / 3
        # A rate that turns back has overshot, and one that keeps its course may go faster.
        reach = np.minimum(reach * np.where(move * before < 0, 0.5, 1.5), 2)
        z, level, before = trial, reached, move
    return z


def extremes(
    fit: Fit,
    outcome: Callable[[Model], float],
    *,
    starts: int = 2,
    seed: int = 0,
    iterations: int = 100,
    sides: str = "both",
) -> Extremes:
    """Search all matrices that fit exactly for the least and the greatest ``outcome(model)``.

    They keep all that ``ensemble`` keeps. The searches are local, so the true range is at least as wide as
    the one returned. They begin at ``fit``, and at the ``starts`` most extreme of ten times as many
    random fits. ``starts=0`` is quick, but can stop far short if there are serosurveys.
    ``sides="low"`` or ``"high"`` halves the work; the other end is then only the farthest start.

    >>> import epistrata as ep
    >>> people = ep.Population({"young": 600, "old": 400})
    >>> fit = ep.calibrate(ep.SIR(5), people, [30, 60], r0=2.5, day=20, bounds=(0.01, 1))
    >>> ep.extremes(fit, lambda model: people.average(model.final_size()), starts=0)
    <Extremes: 0.6... to 0.92...>
    """
    problem = instance(fit, Fit, "fit", "ep.refit('seir')").problem
    signs = choose(sides, {"both": (1, -1), "low": (1,), "high": (-1,)}, "sides")
    if fit.error >= PRECISION:
        raise ValueError(
            f"fit has an error of {fit.error:.2g}; give an exact fit, to observations that do not conflict."
        )
    draws = np.random.SeedSequence(whole(seed, "seed")).spawn(_SCREENED * whole(starts, "starts"))
    whole(iterations, "iterations", 1)

    def value(z: Array) -> float:
        return number(outcome(problem.model(z)), "outcome", _FINITE)

    attempts = (problem.random_fit(np.random.default_rng(draw)) for draw in draws)
    random = [z for z, is_exact in attempts if is_exact]
    with warnings.catch_warnings(action="ignore", category=TransferWarning):  # extremes are odd by design
        random.sort(key=value)
        own = problem.unknowns(fit.model.system.local_rates)
        reached = [
            _farthest(problem, start, value, sign, iterations)
            for sign in signs
            for start in [own, *random[::sign][:starts]]
        ]
        low, *_, high = sorted([own, *random, *reached], key=value)
        check_answer(fit=all(problem.is_exact(z, PRECISION) for z in (low, high)))
        return Extremes(value(low), value(high), problem.model(low), problem.model(high))
