"""The SEIR model and the papers' optimisers, written plainly with SciPy, to be measured against."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import minimize

import epistrata as ep
from epistrata.model.checks import Array

SIGMA, GAMMA = 1 / 4.6, 1 / 5


def slope(y: Array, _: float, rates: Array) -> Array:
    exposed, infectious, removed = y.reshape(3, -1)
    infections = (1 - exposed - infectious - removed) * (rates @ infectious)
    return np.concatenate(
        [infections - SIGMA * exposed, SIGMA * exposed - GAMMA * infectious, GAMMA * infectious]
    )


def solve(rates: Array, days: float, immune: Array | float = 0, **accuracy: float) -> Array:
    """Day × (E, I, R) × group, every tenth of a day as in the author's runs."""
    start = np.concatenate([np.zeros(9), np.full(9, 1e-5), np.full(9, immune)])
    times = np.linspace(0, days, round(10 * days) + 1)
    return odeint(slope, start, times, args=(rates,), **accuracy).reshape(-1, 3, 9)


def _two_passes(objective: Callable[[Array], float], x: Array, low: float, high: float) -> Array:
    """SQP with finite differences, and once more from its answer, as the SEIR paper describes."""
    for _ in range(2):
        x = minimize(objective, x, method="SLSQP", bounds=[(low, high)] * len(x)).x
    return x


def calibrate(target: Array, r0: float, low: float, high: float) -> Array:
    """Localised rates, from one random start. The penalty is the 2-norm of the misfit, and R0's."""

    def objective(x: Array) -> float:
        rates = x.reshape(9, 9)
        infectious = solve(rates, 75)[-1, 1]
        radius = np.abs(np.linalg.eigvals(rates / GAMMA)).max()
        return float(np.linalg.norm(infectious / infectious[0] - target) + 10 * abs(radius - r0))

    return _two_passes(objective, np.random.default_rng(0).uniform(low, high, 81), low, high).reshape(9, 9)


def allocate(rates: Array, shares: Array, doses: float, low: float, high: float) -> Array:
    """Coverage, from the even split. The objective is the removed on day 541 and a penalty on the doses."""

    def objective(coverage: Array) -> float:
        return float(shares @ solve(rates, 541, coverage)[-1, 2] + 10 * abs(shares @ coverage - doses))

    return _two_passes(objective, np.full(9, doses), low, high)


def exact_run(model: ep.Model) -> tuple[Array, float]:
    """The daily table of the infectious over 540 days, and their peak, as closely as SciPy can give them."""
    rates, shares = model.local_rates.to_numpy(), model.population.weights
    solution = solve_ivp(
        lambda t, y: slope(y, t, rates),
        (0, 540),
        np.repeat([0, 1e-5, 0], 9),
        "DOP853",
        t_eval=np.arange(541),
        events=lambda t, y: shares @ slope(y, t, rates)[9:18],
        rtol=1e-13,
        atol=1e-60,
        first_step=1e-4,
    )
    return solution.y[9:18].T, (solution.y_events[0][:, 9:18] @ shares).max()
