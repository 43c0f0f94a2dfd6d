"""The loop that takes each run from its first day to its last, one Taylor step at a time.

``integrate`` is the loop. Each pass through it has five stages, and the functions below it come in the
order in which it calls them. Numba optimises a function again inside each of its callers, so a further
layer of functions, one for each stage, would make the first run compile about a tenth longer.

Compiled code allocates nothing and raises nothing. It changes in place the arrays that ``calls`` gives
it, and reports a failure through a status.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Mask, Struct, struct_dtype
from .compiling import inner
from .events import (
    NO_QUEUE,
    STEP,
    Events,
    Timeline,
    allocate_doses,
    apply_overrides,
    apply_policy,
    import_cases,
    stop_at_empty_queue,
)
from .merging import Merging, continue_past_empty_queue, try_begin_merging
from .polynomials import highest_point, sum_over_population
from .series import EXTINCT, ORDER, Equations, Parameters, Series, copy_state, evaluate, expand, step_length

# The status of a run.
SUCCESS = 0
TOO_STIFF = 1  # it ran out of steps, or a step became too short to change the day
CHATTERING = 2  # its trigger switched too often

_SEED_RATIO = 1e-100  # a group with this fraction of the largest share of cases may still start a wave
_FEW_CASES = 1e-3  # a share of cases that matters little once the last wave is ending

# How far a run has got. It starts as zeros, except for `max_steps`, and ends as the run's summary.
PROGRESS = struct_dtype(
    status=int,
    day=float,
    steps=int,  # taken so far
    max_steps=int,
    phase=int,  # the index of the current phase
    trigger=int,  # 1 while the trigger is on, and otherwise 0: the index of the phase's policy
    switches=int,  # that triggers have made
    sampled=int,  # how many of the output days have been passed
    peak=float,  # the highest infectious share of the whole population so far
    peak_day=float,
    dropped=float,  # the sum of the shares of cases that were too few to matter, and were set to 0
    is_phase_begun=bool,  # whether the current phase has had a step
    is_policy_applied=bool,  # whether Workspace.beta and Workspace.rates follow the policy in force
)


class Runs(NamedTuple):
    """The arrays that differ between the runs of a batch.

    Attributes:
        rates: Shape (runs, rates). The rates to which the terms of the equations refer.
        contacts: Shape (runs, settings, groups, width). Contact rates, as infecting × infected group.
        shares: Shape (runs, width). Each group's share of the whole population.
        states: Shape (runs, size). The initial states, which ``integrate`` turns into the final ones.
        reopens: Shape (runs, width). The day until which each group's queue for doses is closed.
        progress: Shape (runs,), of ``PROGRESS``.
    """

    rates: Array
    contacts: Array
    shares: Array
    states: Array
    reopens: Array
    progress: np.ndarray


class Record(NamedTuple):
    """What a single run writes down, beside its summary.

    Attributes:
        days: Shape (days,). The sorted days on which the state is wanted.
        states: Shape (days, size). The state on each of them.
        switch_days: The days on which triggers switched. A run that overfills it is chattering.
        steps: Shape (steps,), of ``STEP``. As many of the first steps as fit, for the adjoint.
        step_states: Shape (steps, size). The state at the start of each of those steps.
        step_inflows: Shape (steps, size). The inflow during each of them.
    """

    days: Array
    states: Array
    switch_days: Array
    steps: np.ndarray
    step_states: Array
    step_inflows: Array


class Workspace(NamedTuple):
    """Scratch space for the current step. Allocating it in compiled code would slow the compiling.

    Attributes:
        series: The Taylor coefficients.
        rates: Shape (rates,). The rates under the policy's overrides. A run without events has no use for it.
        beta: Shape (width, width). See ``Parameters``.
        inflow: Shape (size,). See ``Parameters``.
        polynomial: Shape (ORDER + 1,). The sum of shares that is being searched for a peak or a crossing.
        step: Shape (1,), of ``STEP``.
    """

    series: Series
    rates: Array
    beta: Array
    inflow: Array
    polynomial: Array
    step: np.ndarray

    @classmethod
    def allocate(cls, runs: Runs) -> "Workspace":
        """Return arrays of the sizes that these runs need."""
        size = runs.states.shape[1]
        width = runs.shares.shape[1]

        series = Series.allocate(size, width)
        rates = np.empty(runs.rates.shape[1])
        beta = np.zeros((width, width))
        inflow = np.zeros(size)
        polynomial = np.empty(ORDER + 1)
        step = np.zeros(1, STEP)
        return cls(series, rates, beta, inflow, polynomial, step)


def integrate(
    runs: Runs,
    equations: Equations,
    timeline: Timeline,
    events: Events | None,
    is_case: Mask,
    is_infectious: Mask,
    never_refills: bool,
    tolerance: float,
    record: Record,
    work: Workspace,
    merging: Merging | None,
    steps_left: int,
) -> bool:
    """Solve each run of a batch by the Taylor-series method, which ``series`` explains.

    Python cannot hear Ctrl-C while compiled code runs, so this function pauses after ``steps_left`` steps.
    All its progress is in its arguments, and another call with the same ones carries on.

    Args:
        runs: The inputs of each run. Its final state and its summary are written here too.
        equations: The terms of the differential equations.
        timeline: The phases, and the policies in each.
        events: The triggers, imports, doses and overrides. If None, Numba does not compile their code.
        is_case: Shape (size,). The places of those who are infectious, or on the way there.
        is_infectious: Shape (rows,). The compartments whose sum has the peak that is reported.
        never_refills: Whether nobody becomes susceptible, so that an epidemic in decline stays in decline.
        tolerance: The relative error allowed in one step.
        record: Receives the states on the output days, and the steps. Meaningful for one run only.
        work: Scratch space.
        merging: What merged steps need. If None, a step ends at each queue that runs empty.
        steps_left: The most steps to take in this call.

    Returns:
        Whether every run has ended, in success or in failure.
    """
    coefficients = work.series.state
    polynomial = work.polynomial
    step = work.step[0]
    phases = timeline.phases
    last_day = phases[-1].end

    for run in range(len(runs.progress)):
        state = runs.states[run]
        shares = runs.shares[run]
        contacts = runs.contacts[run]
        reopens = runs.reopens[run]
        progress = runs.progress[run]
        rates = runs.rates[run]
        if events is not None:
            rates = work.rates

        while progress.phase < len(phases) and progress.status == SUCCESS:
            if steps_left == 0:
                return False
            steps_left -= 1

            # 1. Set up the equations as they stand until the next planned change.
            phase = phases[progress.phase]
            _begin_step(phase, progress, step)
            policy = (progress.phase, progress.trigger)
            if not progress.is_policy_applied:
                apply_policy(
                    contacts, timeline.column_factors[policy], timeline.setting_factors[policy], work.beta
                )
                if events is not None:
                    apply_overrides(events.overrides, policy, runs.rates[run], rates, work.beta)
                progress.is_policy_applied = True
            if events is not None:
                if not progress.is_phase_begun:
                    import_cases(state, events.imports[step.phase], events.routes)
                allocate_doses(state, shares, events.campaign, phase.supply, reopens, work.inflow, step)

            # 2. Expand the solution in a series, and see how far that holds.
            copy_state(state, coefficients[0])
            parameters = Parameters(rates, work.beta, timeline.row_factors[policy], work.inflow)
            if step.latest_end > step.day:  # the last phase has no length
                expand(equations, parameters, work.series)
            may_coarsen = never_refills and progress.sampled == len(record.days)
            case_floor = _choose_case_floor(
                coefficients, is_case, may_coarsen, phase, last_day, tolerance, step
            )
            accurate_length = step_length(coefficients, is_case, case_floor, tolerance)
            _set_length(accurate_length, progress, step)

            # 3. Cut the step short if a trigger switches or a queue for doses runs empty.
            if events is not None:
                if phase.above < np.inf:
                    sum_over_population(coefficients, events.watched[step.phase], shares, polynomial)
                    _stop_at_trigger(polynomial, phase, progress.trigger, step)
                step.max_length = step.length
                stop_at_empty_queue(coefficients, work.inflow, events.campaign, polynomial, step)
                if step.reaches_trigger:
                    _switch_trigger(step, record.switch_days, progress)

            # 4. Where queues run empty in quick succession, carry the step on past them (see `merging`).
            # The peak is found on the series as it was before: doses change prevalence only at second order.
            sum_over_population(coefficients, is_infectious, shares, polynomial)
            if merging is not None and try_begin_merging(
                equations, parameters, work.series, accurate_length, tolerance, merging, step
            ):
                while step.emptied != NO_QUEUE:
                    emptied_day = step.day + step.length
                    _sample_outputs(coefficients, step, emptied_day, record.days, record.states, progress)
                    state[step.emptied] = 0.0  # so that the queue is closed; stage 5 overwrites `state`
                    allocate_doses(
                        state, shares, merging.unit_campaign, phase.supply, reopens, merging.new_rates, step
                    )
                    continue_past_empty_queue(coefficients, tolerance, merging, step)

            # 5. Read the results off the series, and move to the end of the step.
            _update_peak(polynomial, step, progress)
            if progress.steps < len(record.steps):
                record.steps[progress.steps] = step
                copy_state(state, record.step_states[progress.steps])
                copy_state(work.inflow, record.step_inflows[progress.steps])
            evaluate(coefficients, step.length, state)
            _end_step(phase, is_case, step, state, progress)
            _sample_outputs(coefficients, step, progress.day, record.days, record.states, progress)

    return True


@inner
def _begin_step(phase: Struct, progress: Struct, step: Struct) -> None:
    """Start a step where the last one ended. It may last until the end of the phase."""
    step.day = progress.day
    step.phase = progress.phase
    step.latest_end = phase.end
    step.emptied = NO_QUEUE
    step.reaches_trigger = False

    # Each entry of the schedule starts with its trigger off.
    if not progress.is_phase_begun and phase.entered == phase.start:
        progress.trigger = 0


@inner
def _choose_case_floor(
    coefficients: Array,
    is_case: Mask,
    may_coarsen: bool,
    phase: Struct,
    last_day: float,
    tolerance: float,
    step: Struct,
) -> float:
    """Return the share below which the error in cases may be absolute, and set ``step.ends_epidemic``.

    The floor is normally very low, since a few cases can start another wave. ``may_coarsen`` says that
    nobody becomes susceptible, and that only the run's summary is still wanted. If no change of policy
    is to come either, cases that all fall will keep falling, and need little accuracy. They can be
    dropped altogether once all the days left could not add a visible infection.
    """
    is_policy_final = phase.end == last_day and phase.above == np.inf
    is_dying_out = may_coarsen and is_policy_final
    largest = EXTINCT
    for place in range(len(is_case)):
        if is_case[place]:
            largest = max(largest, coefficients[0, place])
            is_dying_out &= coefficients[1, place] <= 0

    days_left = last_day - step.day
    step.ends_epidemic = is_dying_out and 0 < days_left < tolerance / largest

    if is_dying_out:
        return min(_FEW_CASES, largest / _FEW_CASES)
    return max(_SEED_RATIO * largest, EXTINCT)


@inner
def _set_length(accurate_length: float, progress: Struct, step: Struct) -> None:
    """Make the step as long as accuracy and the next planned change allow, and fail a run that is stuck."""
    step.length = min(accurate_length, step.latest_end - step.day)

    is_stuck = step.day < step.latest_end and step.day + step.length == step.day
    if is_stuck or progress.steps == progress.max_steps:
        progress.status = TOO_STIFF


@inner
def _stop_at_trigger(watched: Array, phase: Struct, trigger: int, step: Struct) -> None:
    """End the step where the polynomial ``watched`` crosses the trigger's level, if it does."""
    level = phase.above
    if trigger == 1:  # a fall to `below` is a rise of the negative to -`below`
        level = -phase.below
        for k in range(ORDER + 1):
            watched[k] = -watched[k]

    time, height = highest_point(watched, step.length, level, level)
    if height >= level and step.day + time < phase.end:
        step.length = time
        step.reaches_trigger = True


@inner
def _switch_trigger(step: Struct, switch_days: Array, progress: Struct) -> None:
    """Switch the trigger at the end of the step, or fail a run whose trigger has switched too often."""
    if progress.switches == len(switch_days):
        progress.status = CHATTERING
        return

    switch_days[progress.switches] = step.day + step.length
    progress.switches += 1
    progress.trigger = 1 - progress.trigger
    progress.is_policy_applied = False


@inner
def _update_peak(prevalence: Array, step: Struct, progress: Struct) -> None:
    """Note the highest point of the polynomial ``prevalence`` in this step, if it is the highest so far."""
    time, height = highest_point(prevalence, step.length, progress.peak, np.inf)
    if height > progress.peak:
        progress.peak = height
        progress.peak_day = step.day + time


@inner
def _end_step(phase: Struct, is_case: Mask, step: Struct, state: Array, progress: Struct) -> None:
    """Set to exactly 0 the shares that the step has used up, and move the day and the phase on."""
    if step.emptied != NO_QUEUE:
        state[step.emptied] = 0.0
    if step.ends_epidemic:
        for place in range(len(state)):
            if is_case[place]:
                progress.dropped += state[place]
                state[place] = 0.0

    # A step that lasts until a planned change must end exactly on its day, whatever the rounding.
    progress.day = min(step.day + step.length, step.latest_end)
    if step.length == step.latest_end - step.day:
        progress.day = step.latest_end
    progress.steps += 1

    progress.is_phase_begun = True
    if progress.day == phase.end:
        progress.phase += 1
        progress.is_phase_begun = False
        progress.is_policy_applied = False


@inner
def _sample_outputs(
    coefficients: Array, step: Struct, end_day: float, days: Array, states: Array, progress: Struct
) -> None:
    """Fill in ``states`` for the output ``days`` that lie in the step, up to ``end_day``.

    A day on which one step ends and the next begins belongs to the next, so that it shows the cases
    imported on that day. The last day is covered by the last phase's step, which has no length.
    """
    while progress.sampled < len(days):
        day = days[progress.sampled]
        if day >= end_day and day > step.day:
            break
        evaluate(coefficients, day - step.day, states[progress.sampled])
        progress.sampled += 1
