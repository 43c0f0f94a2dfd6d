"""A disease as a table of flows between numbered compartments, and what follows from the table alone.

Everybody starts in compartment 0. The next-generation matrix is that of Diekmann, Heesterbeek and
Roberts (2010), Journal of the Royal Society Interface 7:873.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask


def reachable(links: Mask) -> Mask:
    """From direct links, as … × from × to, to paths of any length. Everything reaches itself."""
    paths = links | np.eye(links.shape[-1], dtype=bool)
    for _ in range(links.shape[-1].bit_length()):
        paths = paths @ paths
    return paths


@dataclass(frozen=True, eq=False)
class FlowTable:
    """A flow moves its rate times its source. An infection is also multiplied by the force of infection."""

    flows: Indices  # flow × (source, target)
    rates: Array  # flow × group, a day
    infections: Indices  # infection × (source, target); the first is out of compartment 0
    susceptibility: Array  # infection × group
    infectiousness: Array  # compartment × group
    births: Array  # by group: the rate at which people anywhere die, and are replaced in compartment 0
    is_case: Mask  # by compartment: infectious, or on the way there
    immune: int  # the compartment of those who are immune or vaccinated before the epidemic

    def _generator(self, pairs: Indices, rates: Array) -> Array:
        """Group × target × source: the matrix A for which these flows alone would give y′ = A y."""
        matrix = np.zeros((len(self.births), len(self.is_case), len(self.is_case)))
        for (source, target), rate in zip(pairs, rates, strict=True):
            matrix[:, source, source] -= rate
            matrix[:, target, source] += rate
        return matrix

    @cached_property
    def transitions(self) -> Array:
        """The generator of all but infection."""
        rebirths = np.array([(source, 0) for source in range(1, len(self.is_case))])  # a death and a birth
        rates = np.tile(self.births, (len(rebirths), 1))
        return self._generator(self.flows, self.rates) + self._generator(rebirths, rates)

    @cached_property
    def transmissions(self) -> Array:
        """The generator of infection, under a force of 1."""
        return self._generator(self.infections, self.susceptibility)

    def _moment(self, power: int) -> Array:
        """Infection × group: a case's infectiousness × (days since infection)ᵖ / p!, summed over time."""
        leaving = -self.transitions[:, self.is_case][:, :, self.is_case]
        stays = np.linalg.matrix_power(np.linalg.inv(leaving), power + 1)  # the inverse has the mean stays
        by_compartment = np.zeros_like(self.infectiousness)
        by_compartment[self.is_case] = np.einsum("cg,gcd->dg", self.infectiousness[self.is_case], stays)
        return by_compartment[self.infections[:, 1]]

    @cached_property
    def infectious_days(self) -> Array:
        """Infection × group: the days for which a new case is infectious, weighted by how much."""
        return self._moment(0)

    def generation_interval(self, weights: Array) -> tuple[float, float]:
        """The mean and variance of the days from one infection to the next, if cases fall by ``weights``."""
        total, first, second = (weights @ self._moment(power)[0] for power in range(3))
        return float(first / total), float(2 * second / total - (first / total) ** 2)

    def disease_free(self, immune: Array | float = 0.0) -> Array:
        """Compartment × group: the shares before an epidemic."""
        state = np.zeros_like(self.infectiousness)
        state[0] = 1 - immune
        state[self.immune] += immune
        return state

    def potential(self, states: Array) -> Array:
        """From … × compartment × group to … × group: the infectious days that a unit of exposure leads to.

        Contact rates times this, column by column, have the reproduction number as their spectral radius.
        """
        return (states[..., self.infections[:, 0], :] * self.susceptibility * self.infectious_days).sum(-2)

    @cached_property
    def fastest(self) -> float:
        """The highest rate at which anybody leaves a compartment, but for infection."""
        return float(-self.transitions.min())

    @cached_property
    def strongest(self) -> float:
        """The largest factor that the table puts on a contact rate."""
        return float(self.susceptibility.max() * self.infectiousness.sum(axis=0).max())

    @cached_property
    def renews(self) -> Mask:
        """The groups that keep getting new susceptible people."""
        arrivals = np.maximum(self.transitions, 0) + np.maximum(self.transmissions, 0)
        return arrivals[:, self.infections[:, 0]].sum(axis=(1, 2)) > 0


class System(NamedTuple):
    """A model as plain arrays."""

    contacts: Array  # the localised rates β̃, as setting × infected × by whom
    share: Array  # each group's, of the whole population
    table: FlowTable

    @property
    def local_rates(self) -> Array:
        """β̃ over all settings."""
        return self.contacts.sum(axis=0)

    @property
    def next_generation(self) -> Array:
        """The next-generation matrix, in shares of each group."""
        return self.table.susceptibility[0, :, None] * self.local_rates * self.table.infectious_days[0]

    @property
    def renews(self) -> Mask:
        """The groups that keep getting new susceptible people."""
        return self.table.renews
