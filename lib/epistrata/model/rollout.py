"""A vaccination campaign."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..solver.arrays import Mask
from .base import Value
from .checks import DAY, FRACTION, instance, number
from .groups import EVERYBODY, ByGroup, Frozen, Groups, freeze, membership


class Rollout(Value):
    """Doses given to susceptible people, one priority after another.

    Everybody who accepts a dose gets at most one, and only while in the disease's first compartment.
    Those who become susceptible later, by waning, recovery or birth, join the queue then.
    ``Run.unused_doses`` tells how much of the supply found nobody.

    Args:
        doses_per_day: A share of the whole population, or ``{day: share}`` if it changes.
        order: Age ranges or names, first served first. The groups within one entry are served
            together, in proportion to their size. Groups not named get no doses. By default
            everybody is served together.
        start: No dose is given before this day.
        uptake: The share of each group who accept a dose.
        efficacy: The share of the dosed who become immune. The others stay fully susceptible.
        into: The compartment to which those go, if not the disease's own for the immune.

    >>> import epistrata as ep
    >>> old_first = ep.Rollout(0.005, order=["70+", "20-69"], efficacy=0.9)
    >>> print(f"{ep.published_model().simulate(vaccination=old_first).infected:.0%}")
    16%
    """

    supply: tuple[tuple[float, float], ...]
    order: tuple[str, ...] | None
    start: float
    uptake: Frozen
    efficacy: Frozen
    into: str | None

    def __init__(
        self,
        doses_per_day: float | Mapping[float, float],
        *,
        order: Iterable[str] | None = None,
        start: float = 0,
        uptake: ByGroup = 1.0,
        efficacy: ByGroup = 1.0,
        into: str | None = None,
    ) -> None:
        rates = doses_per_day if isinstance(doses_per_day, Mapping) else {0: doses_per_day}
        supply = sorted(
            (number(day, "A day in doses_per_day", DAY), number(rate, "doses_per_day", FRACTION))
            for day, rate in rates.items()
        )
        if order is not None:
            order = [order] if isinstance(order, str) else [str(entry) for entry in order]
            if not order:
                raise ValueError("order is empty; name at least one group, or leave it out to serve all.")
        self._set(
            supply=tuple(supply),
            order=None if order is None else tuple(order),
            start=number(start, "start", DAY),
            uptake=freeze(uptake, "uptake", FRACTION),
            efficacy=freeze(efficacy, "efficacy", FRACTION),
            into=None if into is None else instance(into, str, "into", "'V'"),
        )

    def served(self, groups: Groups) -> Mask:
        """Entry of ``order`` × group: who is served in each turn."""
        return membership(groups, self.order or [EVERYBODY], "order")

    def with_order(self, order: Iterable[str] | None) -> Rollout:
        """The same campaign with other priorities."""
        return Rollout(
            dict(self.supply),
            order=order,
            start=self.start,
            uptake=self.uptake,
            efficacy=self.efficacy,
            into=self.into,
        )

    def __repr__(self) -> str:
        into = "" if self.into is None else f", into={self.into!r}"
        constant = len(self.supply) == 1 and self.supply[0][0] == 0
        return (
            f"Rollout({self.supply[0][1] if constant else dict(self.supply)}, "
            f"order={self.order and list(self.order)}, start={self.start:g}, "
            f"uptake={self.uptake}, efficacy={self.efficacy}{into})"
        )
