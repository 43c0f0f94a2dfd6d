"""The calibration problem as arrays: which contact matrices give this R0 and these observations?

Two searches work on it. One reaches a fit, and the other then moves along the fits to the nearest.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.optimize import brentq

from ...model.checks import Array
from ...model.contact_rates import named
from ...model.model import Model
from ...model.scenario import TOLERANCE, Scenario, Solution
from ...solver.arrays import Indices
from ...solver.equilibria import radius_and_gradient
from ..search import PRECISION, is_within
from .least_squares import least_squares, nearest_solution
from .observations import Observation

_REACH = 25.0  # no rate moves by more than the factor exp(25)
_FASTEST = 100.0  # nor rises past this many a day, where trial points would be too stiff to solve
_FOR_SLOPES = 1e-2  # the solver's tolerance; it gives slopes to about 4e-4, which is plenty for a step
_NOBODY = 1e-200  # stands in for a share of 0, which has no logarithm


@dataclass(frozen=True, eq=False)
class CalibrationProblem:
    """The unknowns ``z`` are logarithms: each localised rate is its starting value times ``exp(z)``.

    So rates stay positive, zeros stay zero, and the length of ``z`` is the distance from the start.
    """

    start: Model
    scenario: Scenario  # with the settings pooled
    r0: float
    observations: tuple[Observation, ...]  # the cases first
    low: Array
    high: Array
    reciprocal: bool

    @cached_property
    def potential(self) -> Array:
        """What each column of the rates is multiplied by to give R0."""
        return self.start.system.table.potential(self.start.system.table.disease_free())

    def _balanced(self, rates: Array) -> Array:
        """The rates, made reciprocal if they must be."""
        if not self.reciprocal:
            return rates
        shares = self.start.system.share[:, None]
        return (shares * rates + (shares * rates).T) / 2 / shares

    @cached_property
    def _base(self) -> Array:
        rates = np.where(self.high > 0, self.start.system.local_rates, 0)
        return self._balanced(np.where(rates > 0, rates, self.low))

    @cached_property
    def _owner(self) -> Indices:
        """Which unknown moves each rate. A reciprocal pair shares one."""
        owner = np.arange(self._base.size).reshape(self._base.shape)
        owner = np.minimum(owner, owner.T) if self.reciprocal else owner
        live = self._base > 0
        owner[live], owner[~live] = np.unique(owner[live], return_inverse=True)[1], 0
        return owner

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The bounds on ``z``."""
        live, size = self._base > 0, self._owner.max() + 1
        low, high = np.full(size, -_REACH), np.full(size, _REACH)
        ceiling = np.minimum(self.high, np.maximum(self._base, self.low).clip(_FASTEST))
        with np.errstate(divide="ignore"):
            np.maximum.at(low, self._owner[live], np.log(self.low[live] / self._base[live]))
            np.minimum.at(high, self._owner[live], np.log(ceiling[live] / self._base[live]))
        if (low > high + 1e-9).any():
            raise ValueError("No reciprocal matrix lies within bounds; widen them, or drop reciprocal=True.")
        return low, np.maximum(high, low + 1e-12)

    def local(self, z: Array) -> Array:
        """The localised rates."""
        return self._base * np.exp(z[self._owner])

    def unknowns(self, rates: Array) -> Array:
        """The ``z`` of these localised rates. Those that are 0 in the start are ignored."""
        z, live = np.zeros(len(self.bounds[0])), self._base > 0
        z[self._owner[live]] = np.log(self._balanced(rates)[live] / self._base[live])
        return z

    def _random_start(self, rng: np.random.Generator) -> Array:
        """Rates drawn uniformly within the bounds, as the papers do, and then scaled to R0."""
        z = self.unknowns(rng.uniform(self.low, np.where(np.isinf(self.high), self.low + 1, self.high)))
        return z - self._r0_misfit(self.local(z))[0]

    def model(self, z: Array) -> Model:
        """The model at ``z``. Each rate is split among the settings as in the start, if it is not 0 there."""
        start, contacts = self.start, self.start.system.contacts
        split = np.where(contacts.any(axis=0), contacts, contacts.sum(axis=(1, 2), keepdims=True) + _NOBODY)
        rates = named(start.settings, split / split.sum(axis=0) * self.local(z))
        disease, people = start.disease, start.population
        return Model.from_local_rates(disease, people, rates, name="fitted", assumes=start.assumes)

    def solve(self, rates: Array, days: list[float]) -> Solution:
        """The run with these localised rates, kept on these sorted days."""
        return self.scenario.solve(self.start.system._replace(contacts=rates[None]), np.array(days))

    def predicted(self, z: Array) -> list[Array]:
        """What the model at ``z`` gives for each observation."""
        days = sorted({seen.day for seen in self.observations})
        solution = self.solve(self.local(z), days)
        shares = (
            seen.pooling @ solution.table(seen.compartment)[days.index(seen.day)]
            for seen in self.observations
        )
        return [np.maximum(each, _NOBODY) for each in shares]

    def _r0_misfit(self, rates: Array) -> tuple[float, Array]:
        """The log error of R0, and its slope in each rate."""
        radius, gradient = radius_and_gradient(rates * self.potential)
        return np.log(radius / self.r0), gradient * (self.potential / radius)

    def _errors(self, z: Array) -> Array:
        pairs = zip(self.observations, self.predicted(z), strict=True)
        return np.concatenate([seen.relevant(np.log(predicted / seen.values)) for seen, predicted in pairs])

    def residuals(self, z: Array) -> Array:
        """Log errors of the observations and, last, of R0."""
        return np.append(self._errors(z), self._r0_misfit(self.local(z))[0])

    def linearised(self, z: Array, tolerance: float = _FOR_SLOPES) -> tuple[Array, Array]:
        """The residuals, and their exact slopes in each unknown."""
        rates, errors, slopes = self.local(z), [], []
        system = self.start.system._replace(contacts=rates[None])
        for seen in self.observations:
            readings = seen.compartment, np.full(len(seen.bands), seen.day), seen.pooling
            shares, gradient = self.scenario.slopes(system, *readings, tolerance, in_rates=True)
            predicted = np.maximum(shares, _NOBODY)
            errors.append(seen.relevant(np.log(predicted / seen.values)))
            slopes.append(seen.relevant(gradient.reshape(len(shares), -1) / predicted[:, None]))
        error, gradient = self._r0_misfit(rates)
        in_rates = np.concatenate([*slopes, gradient.reshape(1, -1)]) * rates.ravel()
        residuals = np.concatenate([*errors, [error]])
        if tolerance > TOLERANCE and np.abs(residuals).max() < tolerance / 10:  # lost in the solver's error
            residuals[:-1] = self._errors(z)
        return residuals, self._in_unknowns(in_rates)

    def _in_unknowns(self, in_rates: Array) -> Array:
        """Add up the columns of the rates that share an unknown."""
        if len(self.bounds[0]) == self._base.size:
            return in_rates
        return np.array([np.bincount(self._owner.flat, row) for row in in_rates])

    def is_exact(self, z: Array, precision: float = PRECISION / 2) -> bool:
        """Whether R0 and every observation are met, by default with a margin, and the bounds are kept."""
        residuals = self.residuals(z)
        error = max(np.linalg.norm(residuals[:-1]), abs(residuals[-1]) * self.r0)
        return bool(error < precision) and is_within(self.local(z), self.low, self.high)

    def scale_rows(
        self, origin: Array | float = 0, nudge: Array | float = 0, *, thorough: bool = False
    ) -> Array:
        """Approach a fit with a factor on each row of ``origin``: a small problem, and a good start."""
        if len(self.observations) > 1:  # later days, past a peak, respond to a factor the wrong way round
            return replace(self, observations=self.observations[:1]).scale_rows(origin, nudge)
        low, high = self.bounds
        rows = np.zeros((len(self._base), len(low)))
        rows[np.nonzero(self._base)[0], self._owner[self._base > 0]] = 1

        def by_rows(factors: Array) -> tuple[Array, Array]:
            wanted = origin + factors @ rows
            z = np.minimum(np.maximum(wanted, low), high)
            residuals, jacobian = self.linearised(z)
            return residuals, (jacobian * (z == wanted)) @ rows.T

        # While an epidemic grows, a generation multiplies the force of infection on every group by R0.
        force = self.observations[0].values / self.start.system.table.susceptibility[0]
        guess = np.zeros(len(rows))
        for _ in range(3):
            rates = self.local(np.clip(origin + guess @ rows, low, high)) * self.potential
            guess += np.log(self.r0 * force / (rates @ force))
        steps, stall = (50, 1e-6) if thorough else (4, 0.05)
        free = np.full(len(rows), np.inf)
        guess = least_squares(by_rows, guess + nudge, (-free, free), steps=steps, stall=stall)
        return np.clip(origin + guess @ rows, low, high)

    def any_fit(self, z: Array, steps: int = 120) -> Array:
        """Move every rate on its own from ``z``, to an exact fit if one can be reached."""
        return least_squares(self.linearised, z, self.bounds, steps=steps, stall=1e-6)

    def random_fit(self, rng: np.random.Generator, steps: int = 120) -> tuple[Array, bool]:
        """As ``any_fit``, from a random start. Also says if the fit is exact."""
        z = self.scale_rows(self._random_start(rng))
        if self.is_exact(z):
            return z, True
        z = self.any_fit(z, steps)
        return z, self.is_exact(z)

    def nearest_fit(self, z: Array) -> tuple[Array, bool]:
        """Search from the exact fit ``z`` for the one nearest to the start. Also says if it converged."""
        z, converged = nearest_solution(lambda z: self.linearised(z, TOLERANCE), z, self.bounds, steps=300)
        return self.any_fit(z), converged

    def compromise(self, z: Array) -> Array:
        """The observations by least squares, with R0 exact as far as the bounds allow."""

        def weighted(z: Array, weight: float) -> tuple[Array, Array]:
            residuals, jacobian = self.linearised(z, TOLERANCE)
            residuals[-1] *= weight
            jacobian[-1] *= weight
            return residuals, jacobian

        def excess(shift: float) -> float:
            return self._r0_misfit(self.local(np.clip(z + shift, *self.bounds)))[0]

        for weight in (30, 300):  # of R0; the search would crawl if it began with the heavier one
            z = least_squares(partial(weighted, weight=weight), z, self.bounds, steps=60, stall=1e-6)
        ends = (-2 * _REACH, 2 * _REACH)
        reachable = excess(ends[0]) < 0 < excess(ends[1])
        shift = brentq(excess, *ends) if reachable else min(ends, key=lambda end: abs(excess(end)))
        return np.clip(z + shift, *self.bounds)
