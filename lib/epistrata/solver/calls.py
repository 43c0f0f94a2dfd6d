"""Python's side of the compiled code: it allocates the arrays, and turns a status into an error."""

from typing import NamedTuple

import numpy as np

from .adjoint import Gradient, differentiate
from .arrays import Array, Mask, SolverError
from .compiling import compiled
from .driver import CHATTERING, PROGRESS, STEP, SUCCESS, TOO_STIFF, Record, Runs, Workspace, integrate
from .events import Events, Timeline
from .lanes import padded
from .series import Equations, Series

MAX_SWITCHES = 1_000
NO_DAYS = np.empty(0)
_USUAL_STEPS = 256
_FAILURES = {
    TOO_STIFF: "The solver ran out of steps: the fastest rate is too fast for so many days. Lengthen "
    "the shortest duration, lower the largest contact rate, merge tiny groups or simulate fewer days.",
    CHATTERING: f"A trigger chatters: it switched more than {MAX_SWITCHES:,} times. "
    "Widen the gap between its levels `below` and `above`, or simulate fewer days.",
}
# Two processes that save different versions under one name at once would garble Numba's cache.
_integrate_plain = compiled(integrate)
_integrate_events = compiled(integrate, "_events")


class Course(NamedTuple):
    """What the runs of a batch share."""

    start: Array
    equations: Equations
    timeline: Timeline
    events: Events | None
    is_case: Mask  # by place in the state
    is_infectious: Mask  # by compartment
    runs_down: bool  # nobody becomes susceptible, so an epidemic in decline stays in decline

    def most_steps(self, groups: int) -> int:
        """The budget of a run, which takes a few seconds to spend."""
        phases = self.timeline.phases
        refills = self.events is not None and self.events.campaign.refills
        requeued = int(phases[-1]["end"]) * (groups + 1) if refills else 0
        work = groups**2 + 5 * len(self.start)  # in one step: the matrix, and the flows
        return 20 * len(phases) + requeued + max(5_000, min(1_000_000, 400_000_000 // work))


class Batch(NamedTuple):
    """Models with one shape of table. Each array has the model as its first axis."""

    rates: Array  # of the equations' terms
    contacts: Array
    shares: Array


def solve(
    course: Course, batch: Batch, tolerance: float, days: Array = NO_DAYS, steps: int = 0
) -> tuple[Runs, Record]:
    """Solve each model. For a batch of one, keep the state on these sorted days, and so many steps."""
    contacts, shares = padded(batch.contacts.swapaxes(2, 3)), padded(batch.shares)
    (count, n), size = shares.shape, len(course.start)
    progress, states = np.zeros(count, PROGRESS), np.empty((count, size))
    progress["most_steps"], states[:] = course.most_steps(n), course.start
    runs = Runs(batch.rates, contacts, shares, states, np.zeros((count, n)), progress)
    record = Record(
        np.array(days, dtype=float),  # a read-only or strided array would be compiled for anew
        np.empty((len(days), size)),
        np.empty(MAX_SWITCHES),
        np.empty(steps, STEP),
        np.empty((steps, 2, size)),
    )
    integrator = _integrate_plain if course.events is None else _integrate_events
    integrator(runs, *course[1:], tolerance, record, Workspace.of(size, n))
    if (status := max(progress["status"].tolist())) != SUCCESS:
        raise SolverError(_FAILURES[status])
    return runs, record


def solve_with_gradient(
    course: Course, batch: Batch, tolerance: float, days: Array, weights: Array, in_rates: bool
) -> tuple[Array, Gradient]:
    """For a batch of one, the state on each of these sorted days times its weights, and the derivatives."""
    runs, record = solve(course, batch, tolerance, days, _USUAL_STEPS)
    if (steps := runs.progress["steps"][0]) > _USUAL_STEPS:
        runs, record = solve(course, batch, tolerance, days, steps)
    size, n, groups = len(course.start), runs.shares.shape[1], batch.shares.shape[1]
    in_factors = np.zeros((len(days), len(course.timeline.phases), n))
    gradient = Gradient(weights.copy(), in_factors, np.zeros((len(days), groups * in_rates, n)))
    record = record._replace(steps=record.steps[:steps])
    work, adjoint = Workspace.of(size, n), Series.of(size, n)
    rates, contacts = runs.rates[0], runs.contacts[0]
    differentiate(course.equations, rates, contacts, course.timeline, record, work, adjoint, gradient)
    return np.vecdot(record.states, weights), gradient
