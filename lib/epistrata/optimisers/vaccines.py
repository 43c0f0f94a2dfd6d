"""Who should get the doses: a fixed supply before the epidemic, or a rollout during it.

In both, only the susceptible get doses: none is spent on somebody who is immune already.
"""

from __future__ import annotations

from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from ..model.checks import FRACTION, NON_NEGATIVE, Array, instance, number, ordered, pair, whole
from ..model.groups import EVERYBODY, ByGroup, per_group
from ..model.model import Model, checked_model
from ..model.requirements import immune_shares, require_final_size
from ..model.rollout import Rollout
from ..solver.arrays import Indices
from ..solver.equilibria import final_size, radius_and_gradient, total_exposure
from ..solver.flows import System
from .restriction import Brackets, Reproduction
from .search import PRECISION, OptimisationError, check_answer, check_options, is_within, local_minima


def _harm(model: Model, weights: ByGroup) -> Array:
    """What it counts for if all of a group is infected, adding up to 1."""
    people = checked_model(model).population
    harm = per_group(weights, people.groups, "weights", NON_NEGATIVE, 0) * people.weights
    if not harm.any():
        raise ValueError("weights are all 0, so every choice is as good as another; give a positive weight.")
    return harm / harm.sum()


def _immune_before(model: Model, immune: ByGroup) -> Array:
    """The argument ``immune``, checked, in a disease that has a place for those whom doses protect."""
    immune_shares(checked_model(model), 1)
    return immune_shares(model, immune)


def _corner(order: Indices, sizes: Array, low: Array, high: Array, total: float) -> Array:
    """A corner of the box: raise entries from ``low`` to ``high`` in turn until ``sizes @ x == total``."""
    room = (sizes * (high - low))[order]
    given = np.clip(total - sizes @ low - (np.cumsum(room) - room), 0, room)
    x = low.copy()
    x[order] += given / sizes[order]
    return np.minimum(x, high)


def _size_and_gradient(system: System, harm: Array, coverage: Array) -> tuple[float, Array]:
    """The harm of the final size, and its slope in each coverage by the implicit function theorem."""
    table, rates = system.table, system.local_rates
    state, per_dose = table.disease_free(coverage), table.disease_free(1) - table.disease_free(0)
    susceptible, moved = state[table.infections[:, 0]], per_dose[table.infections[:, 0]]
    exposure = total_exposure(rates, table, susceptible)
    if not exposure.any():  # R − 1 carries the objective on below 0, where the final size is flat
        radius, gradient = radius_and_gradient(rates * table.potential(state))
        return min(radius - 1, 0), (gradient * rates).sum(axis=0) * table.potential(per_dose)
    hit = -np.expm1(-table.susceptibility * exposure)
    marginal = susceptible * table.susceptibility * (1 - hit)  # infections for a unit of exposure
    jacobian = np.eye(len(harm)) * (1 + 1e-12) - rates * (marginal * table.infectious_days).sum(axis=0)
    onward = np.linalg.solve(jacobian.T, harm * marginal.sum(axis=0)) @ rates  # the harm of an infectious day
    gradient = (moved * hit * (harm + onward * table.infectious_days)).sum(axis=0)
    return float(harm @ (susceptible * hit).sum(axis=0)), gradient


def allocate_vaccines(
    model: Model,
    doses: float,
    *,
    bounds: tuple[ByGroup, ByGroup] = (0, 1),
    weights: ByGroup = 1.0,
    immune: ByGroup = 0,
    worst: bool = False,
    starts: int = 10,
    seed: int = 0,
) -> pd.Series:
    """The coverage of each group that gives the smallest epidemic with a fixed supply.

    The epidemic is measured by its final size, so merely delaying it earns nothing. Among splits
    that prevent it, the one with the lowest reproduction number wins. The problem is not convex,
    so the search begins at several points and keeps the best.

    Args:
        model: Any model with a ``final_size``. Doses lead to its disease's compartment for the immune.
        doses: The supply, as a share of the whole population. All of it is used.
        bounds: The lowest and the highest coverage, each one value or one for each group.
        weights: What an infection counts for in each group, such as the share that is fatal.
        immune: The share of each group that is immune already. Doses go to the others only, so no
            coverage passes ``1 - immune``, whatever the bounds, and the epidemic that follows is
            ``model.final_size(immune=immune + coverage)``.
        worst: Find the split with the largest epidemic instead.
        starts: How many of the most promising corners to search from, beside the even split.
        seed: Fixes the random corners among which they are chosen.

    >>> import epistrata as ep
    >>> germany = ep.published_model("seir", "Germany")
    >>> ep.allocate_vaccines(germany, doses=0.15).idxmax()
    '80+'
    """
    harm, people, system = _harm(model, weights), model.population, model.system
    require_final_size(model)
    doses, shares, sign = number(doses, "doses", FRACTION), people.weights, -1 if worst else 1
    limits = zip(pair(bounds, "bounds"), (0, 1), strict=True)
    low, high = (per_group(end, people.groups, "bounds", FRACTION, default) for end, default in limits)
    ordered(low, high, "bounds")
    already = _immune_before(model, immune)
    low, high = np.minimum(low, 1 - already), np.minimum(high, 1 - already)
    if not shares @ low - 1e-12 <= doses <= shares @ high + 1e-12:
        raise ValueError(
            f"doses is {doses:g}, but the bounds allow only {shares @ low:.4g} to {shares @ high:.4g}"
            f"{', as the immune get none' * bool(already.any())}; change the supply or widen the bounds."
        )

    def size(coverage: Array) -> float:
        return sign * float(harm @ final_size(system, already + coverage))

    def size_and_gradient(coverage: Array) -> tuple[float, Array]:
        value, gradient = _size_and_gradient(system, harm, already + coverage)
        return sign * value, sign * gradient

    def exact(coverage: Array) -> Array:
        """Make the doses add up, by moving towards one set of bounds."""
        way = (high if shares @ coverage < doses else low) - coverage
        move = (doses - shares @ coverage) / (shares @ way) if way.any() else 0
        return np.clip(coverage + move * way, low, high)

    even, rng = exact(np.clip(doses, low, high)), np.random.default_rng(whole(seed, "seed"))
    if (low == high).all():
        return people.label(even, "coverage")
    orders = [np.argsort(size_and_gradient(even)[1] / shares)]
    orders += [rng.permutation(len(shares)) for _ in range(16 * whole(starts, "starts", 1))]
    corners = np.unique([_corner(order, shares, low, high, doses).round(14) for order in orders], axis=0)
    # Searching over doses, not coverage, puts small and large groups on one scale.
    rule = {"type": "eq", "fun": lambda given: given.sum() - doses, "jac": np.ones_like}

    def by_doses(given: Array) -> tuple[float, Array]:
        value, gradient = size_and_gradient((given / shares).clip(low, high))
        return value, gradient / shares

    firsts = shares * np.array([even, *sorted(corners, key=size)[:starts]])
    ends = local_minima(by_doses, firsts, (shares * low, shares * high), rule)
    best = min((exact(given / shares) for given in ends), key=lambda x: size_and_gradient(x)[0])
    check_answer(doses=abs(float(shares @ best) - doses) < PRECISION, bounds=is_within(best, low, high))
    return people.label(best, "coverage")


def herd_immunity(model: Model, *, targeted: bool = False, immune: ByGroup = 0) -> pd.Series:
    """The coverage of each group that brings R0 to 1 with the fewest doses, even or targeted.

    ``model.population.average(coverage)`` is the supply that it takes. If some are ``immune`` already,
    the coverage comes on top of them, and an even one reaches the same share of the rest in every group.

    Raises:
        OptimisationError: If the vaccine is so leaky that doses for all leave R0 above 1.

    >>> import epistrata as ep
    >>> germany = ep.published_model("seir", "Germany")
    >>> print(f"{germany.population.average(ep.herd_immunity(germany)):.0%}")
    66%
    >>> print(f"{germany.population.average(ep.herd_immunity(germany, immune=0.5)):.0%}")
    16%
    """
    already, people, table = _immune_before(model, immune), model.population, model.system.table
    # A factor is the share of a group's susceptible people who go without a dose.
    all_dosed = table.potential(table.disease_free(1))
    averted = table.potential(table.disease_free(already)) - all_dosed
    brackets = Brackets.of(people, None if targeted else {EVERYBODY: (0, 1)}, None)
    brackets = brackets._replace(
        low=1.0 * (brackets.members @ (averted > 0) == 0),  # no doses where they would not help
        costs=brackets.members @ (people.weights * (1 - already)),
    )
    reproduction = Reproduction(model.system.local_rates, all_dosed, averted, brackets)

    def coverage(factors: Array) -> pd.Series:
        return people.label((1 - already) * (1 - brackets.spread(factors)), "coverage")

    if (lowest := reproduction.at(brackets.low)) > 1 + 1e-12:
        raise OptimisationError(
            f"Herd immunity is out of reach: those in {model.disease.table.immune!r} can be infected, and "
            f"doses for all leave the reproduction number at {lowest:.4g}. Lower their susceptibility, or "
            "cut contacts too, with model.under(policy).",
            coverage(brackets.low),
        )
    found = coverage(reproduction.cheapest(1))
    check_answer(r0=model.effective_r(immune=np.minimum(already + found.to_numpy(), 1)) <= 1 + PRECISION)
    return found


def best_rollout(
    model: Model,
    rollout: Rollout,
    *,
    weights: ByGroup = 1.0,
    days: float = 1500,
    starts: int = 2,
    seed: int = 0,
    **options: Any,
) -> Rollout:
    """The rollout with its priorities in the order that gives the fewest (weighted) infections.

    The entries of ``rollout.order`` are reordered, or all the groups if it has none. The search
    moves one entry at a time until no move helps, from the given order, from its reverse and from
    ``starts`` random ones. ``days`` should outlast the epidemic; ``options`` go to ``Model.simulate``.

    >>> import epistrata as ep
    >>> germany = ep.published_model("seir", "Germany")
    >>> ep.best_rollout(germany, ep.Rollout(0.005, order=["0-19", "20-69", "70+"])).order
    ('70+', '0-19', '20-69')
    """
    harm = _harm(model, weights)
    check_options(options, chosen="vaccination")
    options["step"] = days  # only the last day is read
    entries = instance(rollout, Rollout, "rollout", "ep.Rollout(0.005)").order or model.population.groups
    if len(entries) > 25:
        raise ValueError(
            f"There are {len(entries)} priorities to order; pool them into at most 25 in `order`."
        )

    @cache
    def loss(order: tuple[str, ...]) -> float:
        run = model.simulate(days, vaccination=rollout.with_order(order), **options)
        # Rounding keeps the solver's error from deciding between orders that are equally good.
        return round(harm @ run["infected"].to_numpy()[-1], 8)

    def improve(order: tuple[str, ...]) -> tuple[str, ...]:
        moves = [order]
        for source, target in permutations(range(len(order)), 2):
            rest = order[:source] + order[source + 1 :]
            moves.append((*rest[:target], order[source], *rest[target:]))
        best = min(moves, key=loss)
        return order if best == order else improve(best)

    rng = np.random.default_rng(whole(seed, "seed"))
    shuffled = [tuple(rng.permutation(entries).tolist()) for _ in range(whole(starts, "starts"))]
    return rollout.with_order(min(map(improve, [entries, entries[::-1], *shuffled]), key=loss))
