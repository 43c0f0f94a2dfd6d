"""The calibration problem as arrays: which contact matrices give this R0 and this age profile?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert
from scipy.optimize import brentq, least_squares

from ..model.model import Model
from ..solver import kernel
from ..solver.balance import radius_and_gradient
from ..solver.scenario import ROUGH, TOLERANCE, Scenario
from ..values.checks import Array
from .search import constraint, descend

EXACT = 1e-6
_STEP = 1e-5
_REACH = 25.0  # no rate moves by more than the factor exp(25)
_FASTEST = 100.0  # nor rises past this many a day, where trial points would be too stiff to solve
_RATES_PER_BATCH = 1_000_000


def _least_squares(
    residuals: Callable, jacobian: Callable, start: Array, low: Any, high: Any, evaluations: int
) -> Array:
    def stop_when_exact(intermediate_result: Any) -> None:
        if intermediate_result.cost < 1e-17:
            raise StopIteration

    start = np.clip(start, low, high)
    # SciPy sizes the first step by the length of the start, so shift the start to a length of 1.
    shift = 1 / np.sqrt(len(start)) - start
    found = least_squares(
        lambda x: residuals(x - shift),
        start + shift,
        lambda x: jacobian(x - shift),
        bounds=(low + shift, high + shift),
        ftol=1e-6,
        xtol=1e-12,
        gtol=1e-14,
        max_nfev=evaluations,
        callback=stop_when_exact,
    )
    return found.x - shift


@dataclass(frozen=True, eq=False)
class Problem:
    """The unknowns ``z`` are logarithms: each localised rate is its starting value times ``exp(z)``.

    So rates stay positive, zeros stay zero, and the length of ``z`` is the distance from the start.
    """

    start: Model
    scenario: Scenario
    r0: float
    days: Array
    targets: Array  # day × group: cases per head, relative to the first group
    low: Array
    high: Array
    reciprocal: bool

    @cached_property
    def _base(self) -> Array:
        rates = np.where(self.high > 0, self.start._local, 0)
        rates = np.where(rates > 0, rates, self.low)
        if not self.reciprocal:
            return rates
        shares = self.start.population.weights[:, None]
        return (shares * rates + (shares * rates).T) / 2 / shares

    @cached_property
    def _owner(self) -> NDArray[np.intp]:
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

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        """The traits, each group's days of infectiousness, and contrasts that ignore a profile's level."""
        return self.start._traits[None], self.start._infectious_time, helmert(len(self._base))

    def local(self, z: Array) -> Array:
        """The localised rates, for one ``z`` or a stack."""
        return self._base * np.exp(z[..., self._owner])

    def unknowns(self, model: Model) -> Array:
        """The ``z`` of a model with the same zeros."""
        z, live = np.zeros(len(self.bounds[0])), self._base > 0
        z[self._owner[live]] = np.log(model._local[live] / self._base[live])
        return z

    def model(self, z: Array, name: str = "fitted") -> Model:
        """The model at ``z``."""
        return Model.from_local_rates(self.start.disease, self.start.population, self.local(z), name=name)

    def prevalence(self, zs: Array, tolerance: float = TOLERANCE) -> Array:
        """Stack × day × group."""
        solution = self.scenario.solve(self.local(zs), self._arrays[0], days=self.days, tolerance=tolerance)
        return solution.states[:, :, kernel.I]

    def _misfit(self, zs: Array, tolerance: float = TOLERANCE) -> Array:
        logs = np.log(np.maximum(self.prevalence(zs, tolerance), kernel.EXTINCT) / self.targets)
        return (logs @ self._arrays[2].T).reshape(len(zs), -1)

    def _r0_misfit(self, z: Array) -> tuple[float, Array]:
        matrix = self.local(z) * self._arrays[1]
        radius, gradient = radius_and_gradient(matrix)
        return np.log(radius / self.r0), np.bincount(self._owner.flat, (gradient * matrix).flat) / radius

    def residuals(self, z: Array) -> Array:
        """Log errors of the profiles' shapes and, last, of R0."""
        return np.append(self._misfit(z[None])[0], self._r0_misfit(z)[0])

    def jacobian(self, z: Array, directions: Array | None = None) -> Array:
        """The residuals' slopes in each unknown, or along each row of ``directions``.

        Those of the profiles are finite differences, in compiled batches. That of R0 is exact.
        """
        directions = np.eye(len(z)) if directions is None else directions
        points = np.vstack([z, z + _STEP * directions])
        batches = np.array_split(points, 1 + len(points) * self._base.size // _RATES_PER_BATCH)
        misfits = np.concatenate([self._misfit(batch, ROUGH) for batch in batches])
        return np.vstack([(misfits[1:] - misfits[0]).T / _STEP, directions @ self._r0_misfit(z)[1]])

    @property
    def rule(self) -> dict[str, Any]:
        """An exact fit, as a constraint."""
        return constraint("eq", self.residuals, self.jacobian)

    def is_exact(self, z: Array) -> bool:
        """Whether R0 and every ratio of groups are met, with a margin."""
        residuals = self.residuals(z)
        return bool(max(np.linalg.norm(residuals[:-1]), abs(residuals[-1]) * self.r0) < EXACT / 2)

    def scale_rows(self, evaluations: int = 12, nudge: Array | float = 0) -> Array:
        """Approach a fit with one factor for each row: a small square problem, and often enough."""
        if len(self.days) > 1:  # later days, past a peak, respond to a factor the wrong way round
            return replace(self, days=self.days[:1], targets=self.targets[:1]).scale_rows(evaluations, nudge)
        low, high = self.bounds
        rows = np.zeros((len(self._base), len(low)))
        for row, (owners, live) in enumerate(zip(self._owner, self._base > 0, strict=True)):
            rows[row, owners[live]] = 1

        def scaled(factors: Array) -> Array:
            return np.clip(factors @ rows, low, high)

        def slopes(factors: Array) -> Array:
            return self.jacobian(scaled(factors), rows * (scaled(factors) == factors @ rows))

        unscaled = self.prevalence(scaled(np.zeros(len(rows)))[None])[0, 0]
        guess = np.log(self.targets[0] / np.maximum(unscaled, kernel.EXTINCT))
        guess = np.clip(guess - guess.mean(), -6, 6) / 2 + nudge
        return scaled(
            _least_squares(lambda f: self.residuals(scaled(f)), slopes, guess, -np.inf, np.inf, evaluations)
        )

    def any_fit(self, z: Array) -> Array:
        """Move every rate on its own from ``z``, to an exact fit if one can be reached."""
        return z if self.is_exact(z) else _least_squares(self.residuals, self.jacobian, z, *self.bounds, 120)

    def quick_fit(self, z: Array) -> Array:
        """As ``any_fit``, several times faster, but it gives up on problems that are barely feasible."""
        if len(self.days) > 1 or self.is_exact(z):
            return self.any_fit(z)
        pull = 1e-3  # towards z, and so weak that the constraint leads
        return descend(
            lambda x: pull * (x - z) @ (x - z) / 2,
            lambda x: pull * (x - z),
            z,
            self.bounds,
            self.rule,
            1e-8,
            iterations=25,
        ).x

    def nearest_fit(self, z: Array) -> tuple[Array, bool]:
        """Search from ``z`` for the exact fit nearest to the start. Also says if the search converged."""
        found = descend(lambda z: z @ z / 2, lambda z: z, z, self.bounds, self.rule, 1e-7, iterations=80)
        return found.x, found.success and self.is_exact(found.x)

    def compromise(self, z: Array) -> Array:
        """The profiles by least squares, with R0 exact as far as the bounds allow."""
        weights = np.append(np.ones(len(self.residuals(z)) - 1), 30)
        z = _least_squares(
            lambda z: weights * self.residuals(z),
            lambda z: weights[:, None] * self.jacobian(z),
            z,
            *self.bounds,
            60,
        )

        def excess(shift: float) -> float:
            return self._r0_misfit(np.clip(z + shift, *self.bounds))[0]

        ends = (-2 * _REACH, 2 * _REACH)
        reachable = excess(ends[0]) < 0 < excess(ends[1])
        shift = brentq(excess, *ends) if reachable else min(ends, key=lambda end: abs(excess(end)))
        return np.clip(z + shift, *self.bounds)
