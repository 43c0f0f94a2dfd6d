"""What interrupts the equations: policies, triggers, imported cases and vaccine doses.

A change whose day is known beforehand begins a new *phase*. Two kinds of change depend on the state,
and are found within a step. A *trigger* switches its policy on or off when a watched share crosses a
level. And a group's *queue*, the people who wait for a dose, can run empty. If many queues do so in
quick succession, ``merging`` lets them share a step.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask, Struct, struct_dtype
from .compiling import inner
from .lanes import in_lanes
from .polynomials import highest_point
from .series import ORDER, TINY, copy_state

NO_QUEUE = -1  # instead of a queue's place, where none has run empty
NO_OVERRIDE = -1  # instead of an index into the overrides, for a policy that has none
OWN_RATE = -1.0  # instead of a rate, where a policy leaves the model's own

# The time between two planned changes.
PHASE = struct_dtype(
    start=float,
    end=float,
    entered=float,  # the day on which the schedule's current entry came into force
    above=float,  # the level at which the trigger switches on; infinity if there is no trigger
    below=float,  # the level at which it switches off
    supply=float,  # doses a day, for each member of the whole population
)

# One step of the solver. The driver fills it in, events may cut it short, and the adjoint reads it back.
STEP = struct_dtype(
    day=float,  # on which it starts
    phase=int,
    latest_end=float,  # the day of the next planned change
    length=float,  # in days
    max_length=float,  # the length to which `merging` may extend it after it has stopped at an empty queue
    time_scale=float,  # the days in which the response to a dose changes much; only `merging` uses it
    emptied=int,  # the place of the queue for doses that is empty at its end, or NO_QUEUE
    reaches_trigger=bool,  # whether the trigger switches at its end
    ends_epidemic=bool,  # whether the cases left at its end are too few to matter, and are set to 0
)


class Timeline(NamedTuple):
    """A run cut into phases at every planned change, with the policies of each phase.

    Each phase has two policies: index 0 applies while its trigger is off, and index 1 while it is on.
    A phase without a trigger uses index 0. "Rows" and "columns" are those of the matrix β.

    Attributes:
        phases: Shape (phases,), of ``PHASE``. The last phase is the last day, and has no length.
        row_factors: Shape (phases, 2, width). The factors on each group's catching the disease.
        column_factors: Shape (phases, 2, groups). The factors on each group's passing it on.
        setting_factors: Shape (phases, 2, settings). The factors on the contacts in each setting, such as
            school or work, multiplied by the policy's transmissibility.
    """

    phases: np.ndarray
    row_factors: Array
    column_factors: Array
    setting_factors: Array


class Campaign(NamedTuple):
    """A vaccination campaign: who gets doses, and what a dose does.

    Attributes:
        queue: The place of the first group's queue. Those of the other groups follow it.
        priority: Shape (width,), or empty if there is no campaign. The groups with the highest
            priority are served first, and those with 0 never.
        effect: Shape (size,), or empty likewise. The change at each place for one dose in its group.
        refills: Whether people can join a queue that has run empty, as by birth or waning immunity.
    """

    queue: int
    priority: Array
    effect: Array
    refills: bool


class Overrides(NamedTuple):
    """What policies change beyond the factors in a ``Timeline``: single contact rates, and rates of flows.

    Few policies do so, and a matrix is large, so each phase holds only indices.

    Attributes:
        matrix_index: Shape (phases, 2). Each policy's index into ``matrices``, or ``NO_OVERRIDE``.
        matrices: Shape (matrices, groups, width). Factors on contact rates, as infecting × infected group.
        rates_index: Shape (phases, 2). Each policy's index into ``rates``, or ``NO_OVERRIDE``.
        rates: Shape (sets, flows, width). The rate of each flow, or ``OWN_RATE``. Flattened, a set stands
            for the first entries of ``Parameters.rates``.
    """

    matrix_index: Indices
    matrices: Array
    rates_index: Indices
    rates: Array


class Events(NamedTuple):
    """What a plain run does not have: triggers, imported cases, doses and overrides.

    Attributes:
        watched: Shape (phases, rows). The compartments whose sum each phase's trigger watches.
        imports: Shape (phases, width). The share of each group that turns infectious as a phase begins.
        routes: Shape (routes, 2). The rows that imported cases leave and enter.
        campaign: The vaccination campaign.
        overrides: The policies' matrices and rates of flows.
    """

    watched: Mask
    imports: Array
    routes: Indices
    campaign: Campaign
    overrides: Overrides


@inner
def apply_policy(contacts: Array, columns: Array, settings: Array, beta: Array) -> None:
    """Compute the contact rates under a policy, except for its row factors, which ``expand`` applies.

    Args:
        contacts: Shape (settings, groups, width), as setting × infecting group × infected group.
        columns: Shape (groups,). The policy's factor on each infecting group.
        settings: Shape (settings,). Its factor on each setting.
        beta: Shape (width, width). Receives the rates, as infecting group × infected group.
    """
    contact_blocks = in_lanes(contacts)
    beta_blocks = in_lanes(beta)
    blocks = len(beta_blocks[0])
    for infector in range(len(columns)):
        for block in range(blocks):
            total = 0.0
            for setting in range(len(settings)):
                total += settings[setting] * contact_blocks[setting, infector, block]
            beta_blocks[infector, block] = total * columns[infector]


@inner
def apply_overrides(
    overrides: Overrides, policy: tuple[int, int], own_rates: Array, rates: Array, beta: Array
) -> None:
    """Apply a policy's matrix to the contact rates, and compute the rates of the flows under it.

    Args:
        overrides: The matrices and the rates of all the policies.
        policy: The phase, and 1 if its trigger is on or else 0.
        own_rates: Shape (rates,). The model's rates, to which the terms of the equations refer.
        rates: Shape (rates,). Receives the rates in force.
        beta: Shape (width, width). The result of ``apply_policy``, which is changed in place.
    """
    _, groups, width = overrides.matrices.shape
    _, flows, _ = overrides.rates.shape
    matrix = overrides.matrix_index[policy]
    if matrix != NO_OVERRIDE:
        for infector in range(groups):
            for group in range(width):
                beta[infector, group] *= overrides.matrices[matrix, infector, group]

    copy_state(own_rates, rates)
    rate_set = overrides.rates_index[policy]
    if rate_set != NO_OVERRIDE:
        for flow in range(flows):
            for group in range(width):
                rate = overrides.rates[rate_set, flow, group]
                if rate != OWN_RATE:
                    rates[flow * width + group] = rate


@inner
def import_cases(state: Array, imports: Array, routes: Indices) -> None:
    """Make a share of each group infectious, as far as it has susceptible people left.

    Args:
        state: Shape (size,). Changed in place, including its count of infections.
        imports: Shape (width,). The share of each group to infect.
        routes: Shape (routes, 2). Source and target rows. Each source gives in proportion to its size.
    """
    width = len(imports)
    infection_counter = len(state) - width
    for group in range(width):
        available = TINY
        for route in range(len(routes)):
            available += state[routes[route, 0] * width + group]
        fraction = min(imports[group] / available, 1.0)

        for route in range(len(routes)):
            source = routes[route, 0] * width + group
            target = routes[route, 1] * width + group
            cases = fraction * state[source]
            state[source] -= cases
            state[target] += cases
            state[infection_counter + group] += cases


@inner
def allocate_doses(
    state: Array,
    shares: Array,
    campaign: Campaign,
    supply: float,
    reopens: Array,
    inflow: Array,
    step: Struct,
) -> None:
    """Divide the supply of doses among the groups of highest priority in which somebody waits.

    Those groups all get the same doses per person. A queue that has run empty is closed. If it can
    refill, it reopens on the next whole day, so that a trickle of arrivals cannot cause endless steps.

    Args:
        state: Shape (size,).
        shares: Shape (width,). Each group's share of the whole population.
        campaign: The priorities, and the effect of a dose.
        supply: The doses a day, for each member of the whole population.
        reopens: Shape (width,). The day until which each queue is closed. Updated in place.
        inflow: Shaped like the effect. Receives the change a day that the doses make at each place.
        step: The current ``STEP``. It may last only until a queue reopens and the doses are divided again.
    """
    day = step.day
    priority = campaign.priority
    width = len(priority)

    next_reopening = np.inf
    top_priority = 0.0
    served_share = 0.0  # of the whole population, in the open groups with the top priority
    for group in range(width):
        if state[campaign.queue + group] <= 0:
            reopens[group] = np.inf
            if campaign.refills and priority[group] > 0:
                reopens[group] = np.floor(day) + 1

        if reopens[group] > day:
            next_reopening = min(next_reopening, reopens[group])
        elif priority[group] > top_priority:
            top_priority = priority[group]
            served_share = shares[group]
        elif priority[group] == top_priority:
            served_share += shares[group]

    for group in range(width):
        dose_rate = 0.0  # a day, for each member of the group
        if reopens[group] <= day and priority[group] == top_priority:
            dose_rate = supply / served_share
        for row_start in range(0, len(inflow), width):
            place = row_start + group
            inflow[place] = campaign.effect[place] * dose_rate

    if supply > 0:
        step.latest_end = min(step.latest_end, next_reopening)


@inner
def stop_at_empty_queue(
    coefficients: Array, inflow: Array, campaign: Campaign, polynomial: Array, step: Struct
) -> None:
    """End a step at the moment when the first queue for doses runs empty, if one does.

    Args:
        coefficients: Shape (ORDER + 1, size). The series of the state.
        inflow: Shape (size,). It is negative at the queues that are being served.
        campaign: Says where the queues are.
        polynomial: Shape (ORDER + 1,). Scratch space.
        step: The current ``STEP``, whose length and the reason for its end may change.
    """
    for place in range(campaign.queue, campaign.queue + len(campaign.priority)):
        if inflow[place] < 0:
            # The queue falls to 0 when its negative rises to 0.
            for k in range(ORDER + 1):
                polynomial[k] = -coefficients[k, place]
            time, height = highest_point(polynomial, step.length, 0.0, 0.0)
            if height >= 0:
                step.length = time
                step.emptied = place
                step.reaches_trigger = False  # a later step finds the crossing again
