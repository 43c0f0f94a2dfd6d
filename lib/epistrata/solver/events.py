"""What interrupts the equations: policies, triggers, imported cases and the queue for doses."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask
from .compiling import inner
from .lanes import in_lanes
from .polynomials import highest_point
from .series import ORDER

PHASE = np.dtype(
    [
        ("start", float),
        ("end", float),
        ("entered", float),  # the day of the schedule's entry that is in force
        ("above", float),  # the level at which the trigger comes on; infinity if there is none
        ("below", float),  # and at which it goes off
        ("supply", float),  # doses a day, for each member of the whole population
    ]
)


class Timeline(NamedTuple):
    """A run cut into phases at every planned change. The last phase is the last day, and has no length.

    Each phase has two policies: one with its trigger off, and one with it on. A plain one uses the first.
    """

    phases: np.ndarray
    rows: Array  # phase × off or on × group: factors on catching the disease
    columns: Array  # likewise, on passing it on
    settings: Array  # phase × off or on × setting: factors on its contacts, times transmissibility


class Campaign(NamedTuple):
    """Who gets doses, and what a dose does."""

    queue: int  # the place in the state at which those who wait begin
    priority: Array  # of each group: the highest first, and 0 never. Empty if nobody gets doses.
    effect: Array  # of a dose, on each place in the state
    refills: bool  # whether people can join a queue that has run empty


class Events(NamedTuple):
    """Triggers, imports and doses. Numba compiles the code for them when a run first has any."""

    watched: Mask  # phase × compartment: what the trigger adds up
    imports: Array  # phase × group: the shares that turn infectious as the phase begins
    routes: Indices  # the compartments from and to which those go, in pairs
    campaign: Campaign


@inner
def import_cases(y: Array, imports: Array, routes: Indices) -> None:
    """Move these shares of each group along the routes, as far as there are people to move."""
    n = len(imports)
    for i in range(n):
        available = 1e-300
        for source, _ in routes:
            available += y[source * n + i]
        part = min(imports[i] / available, 1.0)
        for source, target in routes:
            cases = part * y[source * n + i]
            y[source * n + i] -= cases
            y[target * n + i] += cases
            y[len(y) - n + i] += cases


@inner
def apply_policy(beta: Array, contacts: Array, columns: Array, settings: Array) -> None:
    """Put a policy in force, but for its factors on the rows, which ``expand`` applies."""
    for by in range(len(columns)):
        rates = in_lanes(beta[by])
        for group in range(len(rates)):
            total = 0.0
            for setting in range(len(settings)):
                total += settings[setting] * in_lanes(contacts)[setting, by, group]
            rates[group] = total * columns[by]


@inner
def share_doses(
    inflow: Array, y: Array, share: Array, campaign: Campaign, reopens: Array, day: float, supply: float
) -> float:
    """Share the supply among the foremost groups in which somebody waits. Returns when to share it anew.

    A queue that has run empty stays closed until the next whole day, which ``reopens`` notes.
    """
    n, priority = len(campaign.priority), campaign.priority
    foremost, served, until = 0.0, 0.0, np.inf
    for i in range(n):
        if y[campaign.queue + i] <= 0:
            reopens[i] = np.floor(day) + 1 if campaign.refills and priority[i] > 0 else np.inf
        if reopens[i] > day:
            until = min(until, reopens[i])
        elif priority[i] >= foremost:
            served = share[i] + (served if priority[i] == foremost else 0.0)
            foremost = priority[i]
    for place in range(len(campaign.effect)):
        i = place % n
        is_served = reopens[i] <= day and priority[i] == foremost
        inflow[place] = campaign.effect[place] * supply / served if is_served else 0.0
    return until if supply > 0 else np.inf


@inner
def first_empty_queue(
    state: Array, inflow: Array, campaign: Campaign, length: float, polynomial: Array
) -> tuple[float, int]:
    """When in the step a group has had all its doses, and its queue's place; or the step's end, and -1."""
    emptied = -1
    for place in range(campaign.queue, campaign.queue + len(campaign.priority)):
        if inflow[place] < 0:
            for k in range(ORDER + 1):
                polynomial[k] = -state[k, place]
            when, height = highest_point(polynomial, length, 0.0, 0.0)
            if height >= 0:
                length = when
                emptied = place
    return length, emptied
