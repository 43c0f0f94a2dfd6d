"""The entry points of the integrator, which allocate arrays and raise errors for the compiled code."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .adjoint import Gradient, differentiate
from .arrays import Array, Mask, SolverError
from .compiling import compiled
from .driver import CHATTERING, PROGRESS, SUCCESS, TOO_STIFF, Record, Runs, Workspace, integrate
from .events import STEP, Events, Timeline
from .lanes import padded
from .merging import Merging
from .series import Equations, Series

MAX_SWITCHES = 1_000
NO_DAYS = np.empty(0)

# A run's budget of steps is the work that takes a few seconds, within these limits, plus some per phase.
_WORK_BUDGET = 400_000_000
_MIN_STEP_BUDGET = 5_000
_MAX_STEP_BUDGET = 1_000_000
_STEPS_PER_PHASE = 20
_WORK_PER_PLACE = 5  # relative to the work for one entry of the contact matrix
_WORK_PER_CALL = 10_000_000  # of the compiled code, which takes about a tenth of a second for this much

_USUAL_STEPS = 256  # enough to record most runs for the adjoint

_FAILURES = {
    TOO_STIFF: "The solver ran out of steps: the fastest rate is too fast for so many days. Lengthen "
    "the shortest duration, lower the largest contact rate, merge tiny groups or simulate fewer days.",
    CHATTERING: f"A trigger chatters: it switched more than {MAX_SWITCHES:,} times. "
    "Widen the gap between its levels `below` and `above`, or simulate fewer days.",
}

# Each variant of the driver and of the adjoint is compiled when first needed. They have separate names, since
# two processes that saved different versions under one name would garble Numba's cache.
_FUNCTIONS: list[Callable[..., Any]] = [integrate, differentiate]
_VARIANT_NAMES = ["", "_events", "_ageing", "_events_ageing", "_events_merging"]
_VARIANTS = {
    (function, variant): compiled(function, variant)
    for function, variant in product(_FUNCTIONS, _VARIANT_NAMES)
}


class Problem(NamedTuple):
    """The inputs that the runs of a batch share.

    Attributes:
        start: Shape (size,). The state on day 0.
        equations: The terms of the differential equations.
        timeline: The phases, and the policies in each.
        events: The triggers, imports, doses and overrides, or None if there are none.
        is_case: Shape (size,). The places of those who are infectious, or on the way there.
        is_infectious: Shape (rows,). The infectious compartments.
        never_refills: Whether nobody becomes susceptible, so that an epidemic in decline stays in decline.
    """

    start: Array
    equations: Equations
    timeline: Timeline
    events: Events | None
    is_case: Mask
    is_infectious: Mask
    never_refills: bool


class Batch(NamedTuple):
    """Models that have the same compartments and flows, but their own numbers.

    Attributes:
        rates: Shape (models, rates). The rates to which the terms of the equations refer.
        contacts: Shape (models, settings, groups, groups). Contact rates, as infected × infecting group.
        shares: Shape (models, groups). Each group's share of the whole population.
    """

    rates: Array
    contacts: Array
    shares: Array


def solve(
    problem: Problem, batch: Batch, tolerance: float, days: Array = NO_DAYS, steps: int = 0
) -> tuple[Runs, Record]:
    """Solve each model of a batch.

    Args:
        problem: The initial state and the timeline.
        batch: The models.
        tolerance: The relative error allowed in one step.
        days: The sorted days on which to record the state. For a batch of one model only.
        steps: How many steps to record for the adjoint. For a batch of one model only.

    Returns:
        The runs, with their final ``states`` and their summaries in ``progress``, and the record.

    Raises:
        SolverError: If a run needs too many steps, or its trigger switches too often.
    """
    runs = _allocate_runs(problem, batch)
    record = _allocate_record(days, steps, len(problem.start))
    work = Workspace.allocate(runs)

    merging = _allocate_merging(problem.events, is_for_adjoint=steps > 0)
    integrator = _compiled_for(integrate, problem, merges=merging is not None)
    steps_per_call = 1 + _WORK_PER_CALL // _work_per_step(problem, runs.shares.shape[1])

    has_ended = False
    while not has_ended:  # between two calls, Python can raise KeyboardInterrupt
        has_ended = integrator(
            runs,
            problem.equations,
            problem.timeline,
            problem.events,
            problem.is_case,
            problem.is_infectious,
            problem.never_refills,
            tolerance,
            record,
            work,
            merging,
            steps_per_call,
        )

    worst_status = max(runs.progress["status"].tolist())
    if worst_status != SUCCESS:
        raise SolverError(_FAILURES[worst_status])
    return runs, record


def solve_with_gradient(
    problem: Problem, batch: Batch, tolerance: float, days: Array, weights: Array, in_rates: bool
) -> tuple[Array, Gradient]:
    """Solve one model, and return some readings of the run with their derivatives (see ``adjoint``).

    Args:
        problem: The initial state and the timeline, which must have no triggers.
        batch: A batch of one model.
        tolerance: The relative error allowed in one step.
        days: Shape (readings,). The day of each reading, sorted.
        weights: Shape (readings, size). A reading is the dot product of its weights and the state.
        in_rates: Whether to differentiate with respect to the contact rates too.

    Returns:
        The readings, of shape (readings,), and their derivatives.

    Raises:
        SolverError: If the run needs too many steps.
    """
    runs, record = solve(problem, batch, tolerance, days, _USUAL_STEPS)
    steps = runs.progress["steps"][0]
    if steps > _USUAL_STEPS:  # solve again, with room for every step
        runs, record = solve(problem, batch, tolerance, days, steps)
    record = record._replace(steps=record.steps[:steps])

    size = len(problem.start)
    width = runs.shares.shape[1]
    beta_rows = 0
    if in_rates:
        beta_rows = batch.shares.shape[1]
    gradient = Gradient(
        costate=weights.copy(),
        factors=np.zeros((len(days), len(problem.timeline.phases), width)),
        beta=np.zeros((len(days), beta_rows, width)),
    )

    differentiator = _compiled_for(differentiate, problem)
    differentiator(
        problem.equations,
        runs.rates[0],
        runs.contacts[0],
        problem.timeline,
        problem.events,
        record,
        Workspace.allocate(runs),
        Series.allocate(size, width),
        gradient,
    )

    readings = np.vecdot(record.states, weights)
    return readings, gradient


def _compiled_for(function: Callable[..., Any], problem: Problem, merges: bool = False) -> Callable[..., Any]:
    """Return the driver or the adjoint, compiled with events, ageing and merged steps only if needed."""
    variant = ""
    if problem.events is not None:
        variant += "_events"
    if problem.equations.ageing is not None:
        variant += "_ageing"
    if merges:
        variant += "_merging"
    return _VARIANTS[function, variant]


def _allocate_runs(problem: Problem, batch: Batch) -> Runs:
    """Return the runs of a batch on day 0, padded and transposed as the driver needs them."""
    contacts = padded(batch.contacts.swapaxes(2, 3))
    shares = padded(batch.shares)
    count, width = shares.shape

    states = np.empty((count, len(problem.start)))
    states[:] = problem.start
    reopens = np.zeros((count, width))
    progress = np.zeros(count, PROGRESS)
    progress["max_steps"] = _step_budget(problem, width)
    return Runs(batch.rates, contacts, shares, states, reopens, progress)


def _allocate_record(days: Array, steps: int, size: int) -> Record:
    """Return an empty record with room for the state on these days, and for so many steps."""
    return Record(
        days=np.array(days, dtype=float),  # Numba would compile anew for a read-only or strided array
        states=np.empty((len(days), size)),
        switch_days=np.empty(MAX_SWITCHES),
        steps=np.empty(steps, STEP),
        step_states=np.empty((steps, size)),
        step_inflows=np.empty((steps, size)),
    )


def _allocate_merging(events: Events | None, is_for_adjoint: bool) -> Merging | None:
    """Return the arrays for merged steps, or None if the run has no use for them or cannot take them."""
    if events is None or not events.campaign.refills:
        return None
    if is_for_adjoint:  # which cannot reverse a merged step
        return None

    # The driver searches for a trigger's crossing before it amends the series. That is only accurate if the
    # trigger watches no compartment that doses fill or drain.
    is_watched = events.watched.any(axis=0)
    effect_by_row = events.campaign.effect.reshape(is_watched.size, -1)
    if effect_by_row[is_watched].any():
        return None
    return Merging.allocate(events.campaign)


def _work_per_step(problem: Problem, width: int) -> int:
    """Return the cost of one step, in units of the work for one entry of the contact matrix."""
    return width**2 + _WORK_PER_PLACE * len(problem.start)


def _step_budget(problem: Problem, width: int) -> int:
    """Return the number of steps after which a run is given up, which takes a few seconds to reach."""
    affordable_steps = min(_WORK_BUDGET // _work_per_step(problem, width), _MAX_STEP_BUDGET)
    phases = problem.timeline.phases
    budget = max(affordable_steps, _MIN_STEP_BUDGET) + _STEPS_PER_PHASE * len(phases)

    # Queues that refill take a step each day to reopen, and at most one for each group to run empty again.
    if problem.events is not None and problem.events.campaign.refills:
        last_day = int(phases["end"][-1])
        budget += last_day * (width + 1)
    return budget
