"""One step of the Taylor-series method (Jorba and Zou 2005, Experimental Mathematics 14:99).

The solution h days on is Σ state[k] hᵏ, so state[k + 1] is the k-th coefficient of its slope, over k + 1.
That slope is a sum of terms: a flow moves rate × source, and an infection rate × force × source.
So each coefficient follows from those before it. The last two tell how far the series can be trusted.

A state is one flat vector: a compartment after another, each with a share for every group.
Groups are worked on in blocks of four, which is all that ``in_lanes`` means.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Mask
from .compiling import inner
from .lanes import LANES, in_lanes, zero_unless_above

ORDER = 16
EXTINCT = 1e-200  # a smaller share is 0
_SMALL_SHARE = 1e-6  # below this, the error is absolute in all compartments but those of cases
_SOON = 0.1  # days: a share that rises from 0 is measured against its size by then

# A line of the table, for one block of groups. Its fields number blocks: of the state, of groups, of rates.
TERM = np.dtype([("source", "u4"), ("target", "u4"), ("group", "u4"), ("rate", "u4")])


class Equations(NamedTuple):
    """The right-hand side, as three lists of terms. The state ends in a counter of infections."""

    flows: np.ndarray
    infections: np.ndarray  # whose rate is a susceptibility
    spreaders: np.ndarray  # whose rate is an infectiousness; they have no target


class Control(NamedTuple):
    """The numbers in the equations, which hold until an event intervenes."""

    rates: Array  # of the terms
    beta: Array  # transposed, as by whom × infected; under the policy in force, but for its `factors`
    factors: Array  # on each infected group
    inflow: Array  # by place in the state: the constant flows, which are doses


class Series(NamedTuple):
    """Taylor coefficients at the start of a step, as order × entry."""

    state: Array  # its row 0 is the state itself
    spreading: Array  # each group's infectious share, weighted by infectiousness
    exposure: Array  # times a group's factor, this is the force of infection on it

    @classmethod
    def of(cls, size: int, n: int) -> "Series":
        """For a state of this size, in ``n`` groups."""
        return cls(np.zeros((ORDER + 1, size)), np.empty((ORDER, n)), np.empty((ORDER, n)))


@inner
def expand(equations: Equations, control: Control, series: Series) -> None:
    """Fill in the coefficients from the state. For k = 0, the loop's body is the differential equations."""
    state, spreading, exposure = in_lanes(series.state), in_lanes(series.spreading), in_lanes(series.exposure)
    rates, beta, factors = in_lanes(control.rates), in_lanes(control.beta), in_lanes(control.factors)
    inflow, blocks = in_lanes(control.inflow), len(factors)
    counter = np.uint64(len(inflow) - blocks)  # unsigned, or Numba would allow for a negative index
    for place in range(len(inflow)):
        state[1, place] = inflow[place]
        for k in range(2, ORDER + 1):
            state[k, place] = 0.0

    for k in range(ORDER):
        one_over_next = 1 / (k + 1)
        for group in range(blocks):
            spreading[k, group] = exposure[k, group] = 0.0
        for term in equations.spreaders:
            spreading[k, term.group] += rates[term.rate] * state[k, term.source]
        for first in range(0, len(beta), LANES):  # the product with the contact matrix, four rows at a time
            for group in range(blocks):
                total = exposure[k, group]
                for by in range(first, first + LANES):
                    total += beta[by, group] * series.spreading[k, by]
                exposure[k, group] = total
        for term in equations.flows:
            moved = one_over_next * rates[term.rate] * state[k, term.source]
            state[k + 1, term.source] -= moved
            state[k + 1, term.target] += moved
        for term in equations.infections:
            product = 0.0  # the k-th coefficient of exposure × source: their Cauchy product
            for m in range(k + 1):
                product += exposure[m, term.group] * state[np.uint64(k - m), term.source]
            moved = one_over_next * rates[term.rate] * factors[term.group] * product
            state[k + 1, term.source] -= moved
            state[k + 1, term.target] += moved
            state[k + 1, counter + term.group] += moved


@inner
def step_length(state: Array, is_case: Mask, few_cases: float, tolerance: float) -> float:
    """The days for which the last two terms of the series stay within the tolerance; 0 if they overflow.

    Each share is held to a relative error. For cases that holds down to ``few_cases``,
    since the date of a second wave depends on their logarithm.
    """
    before_last = last = checksum = 1e-300
    for place in range(len(is_case)):
        size = state[0, place] + max(state[1, place], 0.0) * _SOON
        weight = 1 / (min(size, 1.0) + (few_cases if is_case[place] else _SMALL_SHARE))
        before_last = max(before_last, abs(state[ORDER - 1, place]) * weight)
        last = max(last, abs(state[ORDER, place]) * weight)
        checksum += abs(state[ORDER, place])
    if not checksum < 1e280:  # np.isfinite does not survive the reordering of sums
        return 0.0
    return min((tolerance / before_last) ** (1 / (ORDER - 1)), (tolerance / last) ** (1 / ORDER))


@inner
def evaluate(state: Array, days: float, out: Array) -> None:
    """The state so many days into the step, by Horner's rule. Rounding may not make a share negative."""
    coefficients, shares = in_lanes(state), in_lanes(out)
    for place in range(len(shares)):
        value = 0.0
        for k in range(ORDER, -1, -1):
            value = value * days + coefficients[k, place]
        shares[place] = zero_unless_above(value, EXTINCT)


@inner
def copy(state: Array, out: Array) -> None:
    """``out[:] = state``, in a form that compiles quickly."""
    for place in range(len(in_lanes(out))):
        in_lanes(out)[place] = in_lanes(state)[place]
