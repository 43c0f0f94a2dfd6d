"""The least restrictive policy that brings R0 down to a target."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..model.checks import FRACTION, NON_NEGATIVE, POSITIVE, Array, instance, interval, number, whole
from ..model.groups import ByGroup, membership, per_group
from ..model.model import Model, checked_model
from ..model.policy import Policy
from ..model.population import Population
from ..model.requirements import immune_shares
from ..solver.equilibria import radius_and_gradient, spectral_radius
from .search import PRECISION, OptimisationError, check_answer, is_within, local_minima

Bounds = Mapping[str, tuple[float, float]]


class Brackets(NamedTuple):
    """Sets of groups that share a contact factor, with its bounds and the cost of cutting it to 0."""

    names: tuple[str, ...]
    members: Array
    low: Array
    high: Array
    costs: Array

    @classmethod
    def of(cls, people: Population, bounds: Bounds | None, costs: ByGroup | None) -> Brackets:
        """Check the user's brackets. With none, each group is its own."""
        bounds = dict.fromkeys(people.groups, (0, 1)) if bounds is None else bounds
        if not isinstance(bounds, Mapping) or not bounds:
            instance(bounds or None, dict, "bounds", "{'0-19': (0.1, 0.5), '20+': (0.4, 1)}")
        names = tuple(map(str, bounds))
        members = membership(people.groups, names, "bounds").astype(float)
        low, high = np.transpose(
            [interval(ends, f"bounds[{key!r}]", FRACTION) for key, ends in bounds.items()]
        )
        prices = members @ people.weights if costs is None else per_group(costs, names, "costs", NON_NEGATIVE)
        if not prices.any():
            raise ValueError("costs are all 0, so every policy is as good as another; give a positive cost.")
        return cls(names, members, low, high, prices)

    def spread(self, factors: Array) -> Array:
        """The factor of each group. Those in no bracket stay at 1."""
        return factors @ self.members + (1 - self.members.sum(axis=0))

    def policy(self, name: str, factors: Array) -> Policy:
        """The factors as a policy."""
        return Policy(name, dict(zip(self.names, factors.tolist(), strict=True)))


class Reproduction(NamedTuple):
    """The reproduction number as a function of a factor for each bracket, such as its contacts.

    It is the spectral radius of the rates, with each column times ``fixed + factor * scaled``.
    """

    rates: Array
    fixed: Array | float
    scaled: Array
    brackets: Brackets

    def _matrix(self, factors: Array) -> Array:
        return self.rates * (self.fixed + self.brackets.spread(factors) * self.scaled)

    def at(self, factors: Array) -> float:
        """The reproduction number under these factors."""
        return float(spectral_radius(self._matrix(factors)))

    def _gradient(self, factors: Array) -> Array:
        in_entries = radius_and_gradient(self._matrix(factors))[1]
        return self.brackets.members @ ((in_entries * self.rates).sum(axis=0) * self.scaled)

    def _onto(self, target: float, factors: Array) -> Array:
        """Move straight towards the lower bounds, or the upper, until the target is met exactly."""
        low, high, excess = self.brackets.low, self.brackets.high, self.at(factors) - target
        way = (low if excess > 0 else high) - factors
        is_crossed = excess * (self.at(factors + way) - target) <= 0  # but for rounding, at that very corner
        part = brentq(lambda x: self.at(factors + x * way) - target, 0, 1) if is_crossed else 1
        return np.clip(factors + part * way, low, high)

    def cheapest(self, target: float, starts: int = 12, seed: int = 0) -> Array:
        """The factors that meet the target at the least cost. The lower bounds must meet it."""
        low, high, size = self.brackets.low, self.brackets.high, len(self.brackets.names)
        if self.at(high) <= target:
            return high
        if size == 1:
            return self._onto(target, high)
        prices = self.brackets.costs / self.brackets.costs.sum()
        rule = {"type": "ineq", "fun": lambda f: target - self.at(f), "jac": lambda f: -self._gradient(f)}
        random = np.random.default_rng(seed).random((starts, size)) ** 2
        firsts = (self._onto(target, low + x * (high - low)) for x in [1, *np.eye(size)[:20], *random])
        ends = local_minima(lambda f: (-prices @ f, -prices), firsts, (low, high), rule)
        return max((self._onto(target, end) for end in ends), key=prices.dot)


def least_restrictive_policy(
    model: Model,
    r0: float = 1.0,
    *,
    bounds: Bounds | None = None,
    costs: ByGroup | None = None,
    immune: ByGroup = 0,
    starts: int = 12,
    seed: int = 0,
) -> Policy:
    """The contact factors that bring R0 down to ``r0`` with the least loss of contacts.

    The loss is the sum over brackets of cost × (1 − factor). The problem is not convex, so the
    search begins at several points and keeps the best.

    Args:
        model: The uncontained model.
        r0: The target. If the upper bounds already meet it, they are the answer.
        bounds: ``{age range or name: (lowest, highest factor)}``. Groups not named stay at 1.
            By default each group may take any factor.
        costs: The cost of stopping all contacts of each bracket. By default, its share of the people.
        immune: The share of each group that is immune already, as in ``Model.simulate``. The target is
            then that of ``Model.effective_r``.
        starts: How many random starts to add to those that favour one bracket each.
        seed: Fixes the random starts.

    Raises:
        OptimisationError: If the bounds cannot reach the target. Its ``nearest`` is the strictest policy.

    >>> import epistrata as ep
    >>> germany = ep.published_model("seir", "Germany")
    >>> policy = ep.least_restrictive_policy(germany, r0=1, bounds={"0-19": (0.1, 1), "20+": (0.2, 1)})
    >>> round(germany.under(policy).r0, 3)
    1.0
    """
    r0, system = number(r0, "r0", POSITIVE), checked_model(model).system
    brackets = Brackets.of(model.population, bounds, costs)
    starts, seed = whole(starts, "starts"), whole(seed, "seed")
    # A policy scales the rows, but scaling the columns instead gives the same eigenvalues.
    potential = system.table.potential(system.table.disease_free(immune_shares(model, immune)))
    reproduction = Reproduction(system.local_rates, 0, potential, brackets)
    if (lowest := reproduction.at(brackets.low)) > r0 + 1e-12:
        raise OptimisationError(
            f"The bounds cannot reach r0={r0:g}: with every factor at its lowest, R0 is "
            f"{lowest:.4g}. Lower the lower bounds, restrict more groups or raise the target.",
            brackets.policy("strictest", brackets.low),
        )
    factors = reproduction.cheapest(r0, starts, seed)
    policy = brackets.policy(f"R0={r0:g}", factors)
    check_answer(
        r0=model.under(policy).effective_r(immune=immune) <= r0 + PRECISION,
        bounds=is_within(factors, brackets.low, brackets.high),
    )
    return policy
