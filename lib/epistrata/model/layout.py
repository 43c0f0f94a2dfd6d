"""Where each compartment lies in the solver's flat state, and the table's flows between those places.

A state has a row of groups for each compartment, and last one for the infections so far. In a rollout,
those who wait for a dose have a second copy of the compartments, and a row counts the doses.
"""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from ..solver.arrays import Mask
from ..solver.flows import FlowTable
from ..solver.lanes import LANES, padded
from ..solver.series import TERM, Equations
from .checks import FRACTION, Array, instance, one_of
from .compartments import Shape
from .groups import Groups, per_group
from .rollout import Rollout


class Layout:
    """The rows of a state."""

    def __init__(self, shape: Shape, groups: Groups, rollout: Rollout | None) -> None:
        self.shape, self.groups, self.into = shape, groups, shape.immune  # where doses lead
        self.parts = np.ones((1, len(groups)))  # copy × group: how the people are divided among the copies
        self.names = [*shape.names, "infected"]
        if rollout is not None:
            instance(rollout, Rollout, "vaccination", "ep.Rollout(doses_per_day=0.005)")
            is_served = rollout.served(groups).any(axis=0)
            uptake = is_served * per_group(rollout.uptake, groups, "uptake", FRACTION, 1)
            self.parts = np.array([1 - uptake, uptake])
            self.names = [*shape.names, *shape.names, "dosed", "infected"]
            self.into = self.compartment(rollout.into or shape.immune, "into")
        self.copies = range(0, len(self.parts) * len(shape.names), len(shape.names))  # the first row of each
        self.equations = _equations(shape, self.copies, math.ceil(len(groups) / LANES))

    def compartment(self, name: str, argument: str, *others: str) -> str:
        """A name that the user gave in an argument, checked."""
        return one_of(name, (*self.shape.names, *others), f"In {argument}, the compartment")

    def places(self, name: str) -> list[int]:
        """The rows of a compartment or a counter. "prevalence" is all the infectious compartments."""
        wanted = self.shape.infectious if name == "prevalence" else (name,)
        return [row for row, each in enumerate(self.names) if each in wanted]

    def rows(self, names: Iterable[str]) -> Mask:
        """Which rows belong to any of these names."""
        rows = np.zeros(len(self.names), dtype=bool)
        rows[[row for name in names for row in self.places(name)]] = True
        return rows

    @cached_property
    def removed(self) -> Mask:
        """The rows of those who can neither catch the disease nor pass it on."""
        return self.rows(set(self.shape.names) - {*self.shape.susceptible, *self.shape.cases})

    def state(self, compartments: Array, infected: Array) -> Array:
        """The flat state on day 0, from compartment × group."""
        no_doses = np.zeros((len(self.parts) - 1, len(self.groups)))
        return padded(np.concatenate([*self.parts[:, None] * compartments, no_doses, [infected]])).ravel()

    def spread(self, rows: Mask, by_group: np.ndarray) -> np.ndarray:
        """From … × group to … × place: these values in each of these rows, and 0 in the others."""
        return (rows[:, None] * padded(by_group)[..., None, :]).reshape(*by_group.shape[:-1], -1)

    def by_row(self, states: Array) -> Array:
        """Flat states as state × row × group."""
        width = states.shape[1] // len(self.names)
        return states.reshape(len(states), len(self.names), width)[..., : len(self.groups)]

    def rates(self, table: FlowTable) -> Array:
        """The numbers that go with ``equations``."""
        rows = [table.rates, table.susceptibility, table.infectiousness, self.parts * table.births]
        return padded(np.concatenate(rows)).ravel()


@lru_cache(maxsize=256)
def _equations(shape: Shape, firsts: range, blocks: int) -> Equations:
    """The terms, from lines of (source, target, rate) that number rows of the state and of ``rates``."""
    row, count = shape.names.index, len(shape.names)
    # The rows of the rates at which each later kind begins.
    susceptibility, infectiousness, births = np.cumsum([len(shape.flows), len(shape.infections), count])

    def in_each_copy(pairs: Iterable[tuple[str, str]], rates: Iterable[int]) -> list[tuple[int, int, int]]:
        lines = list(zip(pairs, rates, strict=True))
        return [(first + row(a), first + row(b), rate) for first in firsts for (a, b), rate in lines]

    flows = in_each_copy(shape.flows, range(susceptibility))
    if shape.has_births:  # a death and a birth are one flow, to the first compartment of either copy
        for copy, first in enumerate(firsts):
            flows += [(dying, first, births + copy) for dying in range(firsts.stop)]
    infections = in_each_copy(shape.infections, range(susceptibility, infectiousness))
    spreaders = in_each_copy(
        [(name, name) for name in shape.infectious], [infectiousness + row(name) for name in shape.infectious]
    )

    def terms(lines: list[tuple[int, int, int]]) -> np.ndarray:
        starts = blocks * np.array(lines, dtype=int).reshape(-1, 3)
        return np.array([(a + k, b + k, k, rate + k) for a, b, rate in starts for k in range(blocks)], TERM)

    return Equations(terms(flows), terms(infections), terms(spreaders))
