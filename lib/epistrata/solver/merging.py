"""Steps within which many queues for doses run empty.

With waning immunity or births, every group's queue refills and runs empty once a day, and each time the
doses are divided again. A new step at each of those moments would mean 100 steps a day for 100 groups.
But the moments lie close together, so the driver *merges* them into one short step. It keeps the series
that it has, and amends it at each moment.

Suppose that the dose rate of a group changes by Δ at the time τ within a step. At a later time t, the
group's state then differs from the series by::

    Δ × (effect × (t − τ) + response × (t − τ)² / 2)

``effect`` is what a dose does at once: it moves a person out of the queue. ``response`` is what follows
from that, such as fewer infections a day. It is the Jacobian of the equations times ``effect``. The next
term would be cubic in t − τ, and the step is kept so short that this term is about the tolerance.

When a step has stopped at an empty queue, the driver calls ``try_begin_merging``. If that succeeds, it
calls ``continue_past_empty_queue`` for each queue that runs empty. Ageing plays no part here, since a
rollout cannot be combined with it.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Struct
from .compiling import inner
from .events import NO_QUEUE, Campaign
from .lanes import in_lanes
from .series import TINY, Equations, Parameters, Series


class Merging(NamedTuple):
    """What a merged step needs. A *dose rate* is the doses a day for each member of a group.

    Attributes:
        unit_campaign: The run's campaign, with an ``effect`` of 1 for each group. Given this,
            ``allocate_doses`` computes the dose rates, which is much quicker than the whole inflow.
        effect: Shape (size,). The change at each place for one dose in its group.
        response: Shape (size,). The Jacobian times ``effect``.
        next_response: Shape (size,). The Jacobian times ``response``, which tells how large the error is.
        old_rates: Shape (width,). The dose rates that the series describes, as it is amended so far.
        new_rates: Shape (width,). The dose rates after the latest queue has run empty.
    """

    unit_campaign: Campaign
    effect: Array
    response: Array
    next_response: Array
    old_rates: Array
    new_rates: Array

    @classmethod
    def allocate(cls, campaign: Campaign) -> "Merging":
        """Return the arrays for a run with this campaign."""
        width = len(campaign.priority)
        return cls(
            unit_campaign=campaign._replace(effect=np.ones(width)),
            effect=campaign.effect,
            response=np.empty_like(campaign.effect),
            next_response=np.empty_like(campaign.effect),
            old_rates=np.empty(width),
            new_rates=np.empty(width),
        )


@inner
def try_begin_merging(
    equations: Equations,
    parameters: Parameters,
    series: Series,
    accurate_length: float,
    tolerance: float,
    merging: Merging,
    step: Struct,
) -> bool:
    """Prepare a merged step, and return whether the first queue runs empty early enough for one.

    Args:
        equations: As given to ``expand``.
        parameters: As given to ``expand``.
        series: As ``expand`` left it.
        accurate_length: The days for which that series is within the tolerance.
        tolerance: The error allowed in one step.
        merging: Receives the responses, and the dose rates with which the step begins.
        step: The current ``STEP``. Its ``time_scale`` is set, and its ``max_length`` is lowered.
    """
    if step.emptied == NO_QUEUE:
        return False

    for group in range(len(merging.old_rates)):  # each dose takes one person out of the queue
        merging.old_rates[group] = -parameters.inflow[merging.unit_campaign.queue + group]
    _apply_jacobian(equations, parameters, series, merging.effect, merging.response)
    _apply_jacobian(equations, parameters, series, merging.response, merging.next_response)

    # The cubic term has two sources. The Jacobian changes along the solution, for which `accurate_length`
    # is a rough time scale. And the response has a response of its own, which adds next_response × t³ / 6.
    response_time_scale = np.sqrt(6 / _largest_magnitude(merging.next_response))
    step.time_scale = min(accurate_length, response_time_scale)

    # The queues that run empty in a merged step reopen on the next whole day, so it must end by then.
    rest_of_day = np.floor(step.day) + 1 - step.day
    amendable_days = _amendable_days(merging.old_rates, step.time_scale, tolerance)
    step.max_length = min(step.max_length, rest_of_day, amendable_days)
    return step.length < step.max_length


@inner
def continue_past_empty_queue(coefficients: Array, tolerance: float, merging: Merging, step: Struct) -> None:
    """Amend the series for the new dose rates, and extend the step until the next queue runs empty.

    Args:
        coefficients: Shape (ORDER + 1, size). The series of the state, which is amended in place. From
            then on it no longer describes the earlier part of the step.
        tolerance: The error allowed in one step.
        merging: Holds the response and the new dose rates, which become the old ones.
        step: The current ``STEP``. Its ``emptied`` becomes ``NO_QUEUE`` once it reaches its ``max_length``.
    """
    time = step.length
    _amend_series(coefficients, time, merging)

    amendable_days = _amendable_days(merging.new_rates, step.time_scale, tolerance)
    step.max_length = min(step.max_length, time + amendable_days)
    step.length = step.max_length
    _stop_at_next_empty_queue(coefficients, time, merging.unit_campaign.queue, merging.new_rates, step)


@inner
def _apply_jacobian(
    equations: Equations, parameters: Parameters, series: Series, change: Array, out: Array
) -> None:
    """Compute how much the state's derivative changes with a ``change`` in the state. Both have its shape.

    The force of infection is held at its value at the start of the step. That is exact for the effect of a
    dose, which moves nobody who is infectious.
    """
    rates = in_lanes(parameters.rates)
    factors = in_lanes(parameters.factors)
    exposure = in_lanes(series.exposure)
    change_blocks = in_lanes(change)
    out_blocks = in_lanes(out)
    infection_counter = np.uint64(len(out_blocks) - len(factors))

    for block in range(len(out_blocks)):
        out_blocks[block] = 0.0

    for term in equations.flows:
        moved = rates[term.rate] * change_blocks[term.source]
        out_blocks[term.source] -= moved
        out_blocks[term.target] += moved

    for term in equations.infections:
        force = factors[term.group] * exposure[0, term.group]
        moved = rates[term.rate] * force * change_blocks[term.source]
        out_blocks[term.source] -= moved
        out_blocks[term.target] += moved
        out_blocks[infection_counter + term.group] += moved


@inner
def _largest_magnitude(values: Array) -> float:
    """Return the largest absolute value, or ``TINY`` if all are 0."""
    largest = TINY
    for value in values:
        largest = max(largest, abs(value))
    return largest


@inner
def _amendable_days(dose_rates: Array, time_scale: float, tolerance: float) -> float:
    """Estimate for how many days a series stays within the tolerance once these dose rates start or stop.

    The cubic term that an amendment leaves out is about dose rate × days³ / time scale².
    """
    return (tolerance * time_scale**2 / _largest_magnitude(dose_rates)) ** (1 / 3)


@inner
def _amend_series(coefficients: Array, time: float, merging: Merging) -> None:
    """Add to the series the formula of the module's docstring, for τ = ``time``, in powers of t."""
    coefficient_blocks = in_lanes(coefficients)
    effect = in_lanes(merging.effect)
    response = in_lanes(merging.response)
    new_rates = in_lanes(merging.new_rates)
    old_rates = in_lanes(merging.old_rates)

    for group_block in range(len(new_rates)):
        change = new_rates[group_block] - old_rates[group_block]
        old_rates[group_block] = new_rates[group_block]

        for row_start in range(0, len(effect), len(new_rates)):
            block = np.uint64(row_start + group_block)  # unsigned as in TERM
            linear = change * effect[block]
            quadratic = change * response[block] * 0.5
            coefficient_blocks[0, block] += (quadratic * time - linear) * time
            coefficient_blocks[1, block] += linear - 2 * time * quadratic
            coefficient_blocks[2, block] += quadratic


@inner
def _stop_at_next_empty_queue(
    coefficients: Array, time: float, first_queue: int, dose_rates: Array, step: Struct
) -> None:
    """End a merged step at the first moment after ``time`` when a queue runs empty, if one does.

    The step is so short that each queue is a parabola, whose root needs no search.
    """
    days_left = step.length - time
    step.emptied = NO_QUEUE
    for group in range(len(dose_rates)):
        if dose_rates[group] == 0:
            continue

        # The queue is waiting + slope × d + curvature × d², at d days after `time`.
        place = first_queue + group
        curvature = coefficients[2, place]
        slope = coefficients[1, place] + 2 * curvature * time
        waiting = coefficients[0, place] + (coefficients[1, place] + curvature * time) * time
        if waiting + (slope + curvature * days_left) * days_left >= 0:
            continue

        # The quadratic formula, in the form that stays accurate when the curvature is small.
        discriminant = max(slope**2 - 4 * curvature * waiting, 0.0)
        root = 2 * waiting / (np.sqrt(discriminant) - slope + TINY)
        days_left = min(max(root, 0.0), days_left)
        step.length = time + days_left
        step.emptied = place
