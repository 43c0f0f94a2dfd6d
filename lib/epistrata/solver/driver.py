"""The driver: from run to run, from phase to phase, and from step to step."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .arrays import Array, Mask
from .compiling import inner
from .events import Events, Timeline, apply_policy, first_empty_queue, import_cases, share_doses
from .polynomials import add_up, highest_point
from .series import EXTINCT, ORDER, Control, Equations, Series, copy, evaluate, expand, step_length

SUCCESS, TOO_STIFF, CHATTERING = range(3)
_DEPTH = 1e-100  # of the most cases in any group: a group with so few may still start the next wave
_FEW = 1e-3  # a share of cases that matters little once the last wave is ending

# How far a run has got. The driver changes this record in place, and it ends as the run's summary.
PROGRESS = np.dtype(
    [
        ("status", int),  # one of the three above
        ("day", float),
        ("steps", int),
        ("most_steps", int),
        ("active", int),  # 1 while a trigger's policy is in force
        ("switches", int),  # that triggers have made
        ("sampled", int),  # how many of the output days have been passed
        ("peak", float),
        ("peak_day", float),
    ]
)
Progress: TypeAlias = Any  # one element of an array of that type
# A step as the adjoint needs it. "emptied" is the place of the queue for doses that ran out, or -1.
STEP = np.dtype([("day", float), ("length", float), ("phase", int), ("emptied", int)])


class Runs(NamedTuple):
    """What differs between the runs of a batch. Each array has the run as its first axis."""

    rates: Array  # of the equations' terms
    contacts: Array
    shares: Array
    states: Array  # at the start, and afterwards at the end
    reopens: Array  # by group: the day until which its queue for doses is closed
    progress: np.ndarray


class Record(NamedTuple):
    """What a single run writes down, beside its summary."""

    days: Array  # on which the state is wanted, in order
    states: Array  # day × state
    switch_days: Array  # on which triggers switched; a run that fills it is chattering
    steps: np.ndarray  # the first so many steps, for the adjoint
    tape: Array  # step × (state, inflow) × place, as each began


class Workspace(NamedTuple):
    """The arrays in which steps are worked out. Allocating them in compiled code would slow its compiling."""

    series: Series
    beta: Array
    inflow: Array
    polynomial: Array

    @classmethod
    def of(cls, size: int, n: int) -> "Workspace":
        """For a state of this size, in ``n`` groups."""
        return cls(Series.of(size, n), np.zeros((n, n)), np.zeros(size), np.empty(ORDER + 1))


def integrate(
    runs: Runs,
    equations: Equations,
    timeline: Timeline,
    events: Events | None,
    is_case: Mask,
    is_infectious: Mask,
    runs_down: bool,
    tolerance: float,
    record: Record,
    work: Workspace,
) -> None:
    """Solve each run. ``calls.Course`` describes the arguments from ``equations`` to ``runs_down``."""
    series, beta, inflow, polynomial = work
    phases, state = timeline.phases, series.state
    for run in range(len(runs.progress)):
        y, share, progress = runs.states[run], runs.shares[run], runs.progress[run]
        phase, is_new_phase, has_fired = 0, True, False
        while phase < len(phases) and progress.status == SUCCESS:
            # Set up the equations as they stand until the next planned change.
            now = phases[phase]
            if is_new_phase and now.entered == now.start:
                progress.active = 0  # an entry of the schedule starts with its trigger off
            in_force, until = (phase, progress.active), now.end
            if is_new_phase or has_fired:
                apply_policy(
                    beta, runs.contacts[run], timeline.columns[in_force], timeline.settings[in_force]
                )
            if events is not None:
                if is_new_phase:
                    import_cases(y, events.imports[phase], events.routes)
                reopens = runs.reopens[run]
                reopening = share_doses(inflow, y, share, events.campaign, reopens, progress.day, now.supply)
                until = min(until, reopening)

            # Expand the series, and see how far it holds.
            copy(y, state[0])
            if until > progress.day:  # the last phase has no length
                expand(equations, Control(runs.rates[run], beta, timeline.rows[in_force], inflow), series)
            is_unchanging = now.end == phases[-1].end and now.above == np.inf
            may_end = is_unchanging and runs_down and progress.sampled == len(record.days)
            days_left = now.end - progress.day
            few_cases, is_over = _cases_that_matter(state, is_case, may_end, days_left, tolerance)
            length = min(step_length(state, is_case, few_cases, tolerance), until - progress.day)
            is_stuck = progress.day < until and progress.day + length == progress.day
            if is_stuck or progress.steps == progress.most_steps:
                progress.status = TOO_STIFF

            # Cut the step short at the first event: an empty queue, or a trigger.
            emptied, has_fired = -1, False
            if events is not None:
                length, emptied = first_empty_queue(state, inflow, events.campaign, length, polynomial)
                if now.above < np.inf:  # a fall to `below` is a rise of the negative to -`below`
                    level, sign = (-now.below, -1.0) if progress.active else (now.above, 1.0)
                    add_up(state, events.watched[phase], share, sign, polynomial)
                    when, height = highest_point(polynomial, length, level, level)
                    if height >= level and progress.day + when < now.end:
                        length, emptied, has_fired = when, -1, True
                        _switch_trigger(progress.day + when, record.switch_days, progress)

            # Read the peak and the output days off the series, and move to the step's end.
            add_up(state, is_infectious, share, 1.0, polynomial)
            when, height = highest_point(polynomial, length, progress.peak, np.inf)
            if height > progress.peak:
                progress.peak, progress.peak_day = height, progress.day + when
            reached = until if length == until - progress.day else min(progress.day + length, until)
            _sample(state, reached, record.days, record.states, progress)
            if progress.steps < len(record.steps):
                step = record.steps[progress.steps]
                step.day, step.length, step.phase, step.emptied = progress.day, length, phase, emptied
                copy(y, record.tape[progress.steps, 0])
                copy(inflow, record.tape[progress.steps, 1])
            evaluate(state, length, y)
            for place in range(len(y)):
                if place == emptied or (is_over and is_case[place]):
                    y[place] = 0.0
            progress.day = reached
            progress.steps += 1
            is_new_phase = reached == now.end
            phase += is_new_phase


@inner
def _cases_that_matter(
    state: Array, is_case: Mask, may_end: bool, days_left: float, tolerance: float
) -> tuple[float, bool]:
    """The share below which the error in cases may be absolute, and whether the epidemic is over.

    Where nothing can bring a wave back, cases that all fall will keep falling. The summaries then need
    little more of them, and none once all the days left could not add a visible infection.
    """
    largest, is_ending = EXTINCT, may_end
    for place in range(len(is_case)):
        if is_case[place]:
            largest = max(largest, state[0, place])
            is_ending &= state[1, place] <= 0
    if is_ending:
        return min(_FEW, largest / _FEW), 0 < days_left < tolerance / largest
    return max(_DEPTH * largest, EXTINCT), False


@inner
def _sample(state: Array, reached: float, days: Array, states: Array, progress: Progress) -> None:
    """Read the output days off the series. A day on which a phase begins belongs to that phase."""
    while progress.sampled < len(days):
        day = days[progress.sampled]
        if day >= reached and day > progress.day:
            break
        evaluate(state, day - progress.day, states[progress.sampled])
        progress.sampled += 1


@inner
def _switch_trigger(day: float, switch_days: Array, progress: Progress) -> None:
    """Turn the trigger on or off, and note the day."""
    if progress.switches == len(switch_days):
        progress.status = CHATTERING
        return
    switch_days[progress.switches] = day
    progress.switches += 1
    progress.active = 1 - progress.active
