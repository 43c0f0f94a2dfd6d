"""Exact derivatives of readings of a run, by the discrete adjoint of the Taylor-series method.

Finite differences need a run for each rate. Here one run forwards notes its steps, and one pass backwards
through them carries the derivative of each reading with respect to the state (Griewank and Walther 2008,
Evaluating Derivatives, chapter 3). A reading is the state on some day, times some weights.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .compiling import compiled, inner
from .driver import Record, Workspace
from .events import Timeline, apply_policy
from .lanes import in_lanes, sum_of
from .series import ORDER, Control, Equations, Series, copy, expand


class Gradient(NamedTuple):
    """The derivatives of the readings."""

    costate: Array  # reading × place: in the state. It begins as the weights, and ends on day 0.
    factors: Array  # reading × phase × group: in the policies' factors on the rows
    beta: Array  # reading × by whom × infected: in the contact rates in force; with no rows if not wanted


@inner
def _pull_back(
    equations: Equations,
    control: Control,
    series: Series,
    adjoint: Series,
    in_factors: Array,
    in_beta: Array,
) -> None:
    """The vector-Jacobian product of ``expand``: its assignments transposed, and in reverse order."""
    state, exposure = in_lanes(series.state), in_lanes(series.exposure)
    of_state, of_force = in_lanes(adjoint.state), in_lanes(adjoint.exposure)
    rates, beta, factors = in_lanes(control.rates), in_lanes(control.beta), in_lanes(control.factors)
    counter, blocks = np.uint64(len(state[0]) - len(factors)), len(factors)
    for k in range(ORDER):
        for group in range(blocks):
            of_force[k, group] = 0.0

    for k in range(ORDER - 1, -1, -1):
        following, one_over_next = of_state[k + 1], 1 / (k + 1)
        for term in equations.infections:
            of_moved = following[term.target] - following[term.source] + following[counter + term.group]
            of_product, factor = one_over_next * rates[term.rate] * of_moved, factors[term.group]
            for m in range(k + 1):
                of_force[m, term.group] += of_product * state[np.uint64(k - m), term.source]
                of_state[np.uint64(k - m), term.source] += of_product * factor * exposure[m, term.group]
        for term in equations.flows:
            of_moved = following[term.target] - following[term.source]
            of_state[k, term.source] += one_over_next * rates[term.rate] * of_moved
        for group in range(blocks):
            in_lanes(in_factors)[group] += of_force[k, group] * exposure[k, group]
        for by in range(len(in_beta)):
            for group in range(blocks):
                in_lanes(in_beta)[by, group] += of_force[k, group] * series.spreading[k, by]
        for by in range(len(beta)):
            total = 0.0
            for group in range(blocks):
                total += of_force[k, group] * factors[group] * beta[by, group]
            adjoint.spreading[k, by] = sum_of(total)
        for term in equations.spreaders:
            of_state[k, term.source] += rates[term.rate] * in_lanes(adjoint.spreading)[k, term.group]


@inner
def _move_event(costate: Array, state: Array, length: float, queue: int, before: Array, after: Array) -> None:
    """A longer queue empties later, and so keeps the old inflow for longer (the saltation matrix)."""
    slope = jump = 0.0
    for k in range(ORDER, 0, -1):
        slope = slope * length + k * state[k, queue]
    for place in range(len(costate)):
        jump += costate[place] * (before[place] - after[place])
    costate[queue] -= jump / slope


@compiled
def differentiate(
    equations: Equations,
    rates: Array,
    contacts: Array,
    timeline: Timeline,
    record: Record,
    work: Workspace,
    adjoint: Series,
    gradient: Gradient,
) -> None:
    """Fill in ``gradient`` for a reading on each day of the ``record`` of a run without triggers."""
    series, days, of_state = work.series, record.days, in_lanes(adjoint.state)
    for number in range(len(record.steps) - 1, -1, -1):
        step = record.steps[number]
        if days[-1] <= step.day:
            continue
        y, inflow, policy = record.tape[number, 0], record.tape[number, 1], (step.phase, 0)
        control = Control(rates, work.beta, timeline.rows[policy], inflow)
        apply_policy(control.beta, contacts, timeline.columns[policy], timeline.settings[policy])
        copy(y, series.state[0])
        expand(equations, control, series)

        for reading in range(len(days)):
            if days[reading] <= step.day:
                continue
            costate, length = gradient.costate[reading], min(step.length, days[reading] - step.day)
            if step.emptied >= 0 and days[reading] > record.steps[number + 1].day:
                _move_event(costate, series.state, length, step.emptied, inflow, record.tape[number + 1, 1])
            power = 1.0
            for k in range(ORDER + 1):  # the transpose of ``evaluate``
                for place in range(len(in_lanes(costate))):
                    of_state[k, place] = power * in_lanes(costate)[place]
                power *= length
            in_factors = gradient.factors[reading, step.phase]
            _pull_back(equations, control, series, adjoint, in_factors, gradient.beta[reading])
            copy(adjoint.state[0], costate)
