"""Turn what happens during a run into the kernel's arrays, and solve it."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..values.checks import DAY, DURATION, FRACTION, Array, instance, number
from ..values.disease import Disease
from ..values.groups import ByGroup, Groups, membership, per_group
from ..values.policy import MAX_PHASES, UNCONTAINED, Policy, Schedule, Trigger
from ..values.rollout import Rollout
from . import kernel

TOLERANCE = 1e-8
TABLES = 5e-10  # the days between steps are interpolated, which loses digits
SWEEPS = 2e-7
ROUGH = 1e-5  # enough for finite differences, as neighbouring runs make the same error
_NEVER = 1e9  # a trigger level that no prevalence reaches
_SMALL_SEED = 1e-3


class SolverError(ValueError, RuntimeError):
    """The equations could not be solved to the end."""


_FAILURES = {
    kernel.TOO_STIFF: "The solver ran out of steps: the fastest rate is too fast for so many days. Lengthen "
    "the shortest duration, lower the largest contact rate, merge tiny groups or simulate fewer days.",
    kernel.CHATTERING: f"A trigger chatters: it switched more than {kernel.MAX_SWITCHES:,} times. "
    "Widen the gap between its levels `below` and `above`, or simulate fewer days.",
}


class Solution(NamedTuple):
    """A batch of solved runs."""

    summaries: Array  # run × (peak, peak day, removed, infected)
    states: Array  # run × day × block × group
    fired: Array  # the days on which triggers fired, in a batch of one


class Scenario:
    """The start and the timeline of a run, for any model with these groups and this kind of disease.

    The arguments are those of ``Model.simulate``. Time is cut into phases at every change.
    """

    def __init__(
        self,
        groups: Groups,
        disease: Disease,
        *,
        days: float,
        infectious: ByGroup,
        exposed: ByGroup = 0,
        immune: ByGroup = 0,
        schedule: Schedule | None = None,
        imports: Mapping[float, ByGroup] | None = None,
        vaccination: Rollout | None = None,
    ) -> None:
        self.groups, self.days = groups, number(days, "days", DURATION)
        self.vaccine = np.zeros((2, len(groups)))
        self.start = self._start(disease, infectious, exposed, immune)
        self.entries = {0.0: UNCONTAINED} | self._by_day(schedule, "schedule", "{60: ep.POLICIES['SD']}")
        self._lay_out(self._by_day(imports, "imports", "{200: 1e-5}"), vaccination)
        if vaccination is not None:
            self._enrol(vaccination)

    def _start(self, disease: Disease, infectious: ByGroup, exposed: ByGroup, immune: ByGroup) -> Array:
        i = per_group(infectious, self.groups, "infectious", FRACTION, 0)
        e = per_group(exposed, self.groups, "exposed", FRACTION, 0)
        r = per_group(immune, self.groups, "immune", FRACTION, 0)
        if "E" not in disease.compartments and e.any():
            raise ValueError(f"exposed is not 0, but {disease!r} has no latent stage; use ep.SEIR, or 0.")
        seed, room = e + i, 1 - r
        if (seed > room).any():
            # A small seed gives way to immunity, so that a group can be vaccinated in full.
            worst = np.where(seed > _SMALL_SEED, seed - room, -1).argmax()
            if seed[worst] > _SMALL_SEED and seed[worst] > room[worst] + 1e-12:
                raise ValueError(
                    f"infectious, exposed and immune add up to {seed[worst] + r[worst]:g} in the group "
                    f"{self.groups[worst]!r}; lower them to a sum of at most 1."
                )
            fits = np.divide(room, seed, out=np.ones_like(seed), where=seed > room)
            e, i, seed = e * fits, i * fits, np.minimum(seed, room)
        return np.concatenate([room - seed, e, i, r, seed])

    @property
    def is_seeded(self) -> bool:
        """Whether anybody is infected on day 0."""
        return bool(self.start.reshape(-1, len(self.groups))[kernel.EVER].any())

    def _by_day(self, events: Mapping | None, name: str, example: str) -> dict:
        if events is None:
            return {}
        if len(instance(events, Mapping, name, example)) > MAX_PHASES:
            raise ValueError(f"{name} has {len(events):,} entries; give at most {MAX_PHASES:,}.")
        dated = {number(day, f"A day in {name}", DAY): event for day, event in events.items()}
        return {day: dated[day] for day in sorted(dated) if day <= self.days}

    def _lay_out(self, imports: dict[float, ByGroup], rollout: Rollout | None) -> None:
        supply = {0.0: 0.0}
        if rollout is not None:
            instance(rollout, Rollout, "vaccination", "ep.Rollout(doses_per_day=0.005)")
            supply |= {max(day, rollout.start): doses for day, doses in rollout.supply}
        entry_days, supply_days = list(self.entries), list(supply)
        starts = sorted(day for day in {*entry_days, *imports, *supply, self.days} if day <= self.days)

        self.phases = np.empty((len(starts), 5))
        self.factors = np.empty((1, len(starts), 2, len(self.groups)))  # with the trigger off, and on
        self.imports = np.zeros((len(starts), len(self.groups)))
        for phase, (day, end) in enumerate(zip(starts, [*starts[1:], self.days], strict=True)):
            entered = entry_days[bisect_right(entry_days, day) - 1]
            doses = supply[supply_days[bisect_right(supply_days, day) - 1]]
            entry = self.entries[entered]
            if isinstance(entry, Trigger):
                self.phases[phase] = end, doses, entry.above, entry.below, entered
                self.factors[0, phase] = [p.for_groups(self.groups) for p in (entry.otherwise, entry.policy)]
            else:
                instance(entry, Policy, f"schedule[{entered:g}]", "ep.POLICIES['SD'], or an ep.Trigger")
                self.phases[phase] = end, doses, _NEVER, -_NEVER, entered
                self.factors[0, phase] = 1 if entry is UNCONTAINED else entry.for_groups(self.groups)
            if day in imports:
                self.imports[phase] = per_group(imports[day], self.groups, f"imports[{day:g}]", FRACTION, 0)

    def _enrol(self, rollout: Rollout) -> None:
        """Move those who will accept a dose from S to the queue."""
        uptake = per_group(rollout.uptake, self.groups, "uptake", FRACTION, 1)
        self.vaccine[kernel.EFFICACY] = per_group(rollout.efficacy, self.groups, "efficacy", FRACTION, 1)
        if rollout.order is not None:
            members = membership(self.groups, rollout.order, "order")
            self.vaccine[kernel.PRIORITY] = members.argmax(axis=0)
            uptake = uptake * members.any(axis=0)
        susceptible = self.start[: len(self.groups)]
        waiting = uptake * susceptible
        susceptible -= waiting
        self.start = np.concatenate([self.start, waiting, np.zeros_like(waiting)])

    def solve(
        self,
        betas: Array,
        traits: Array,
        *,
        days: Array | None = None,
        factors: Array | None = None,
        tolerance: float = TOLERANCE,
    ) -> Solution:
        """Solve a batch of runs, and keep their states on these sorted ``days``.

        Localised rates, traits and, if given, other policy factors are stacked by run. A stack of one
        serves every run.
        """
        factors = self.factors if factors is None else factors
        days = np.empty(0) if days is None else np.array(days, dtype=float)
        runs, n = max(len(betas), len(traits), len(factors)), len(self.groups)
        summaries, states = np.empty((runs, 4)), np.empty((runs, len(days), len(self.start)))
        fired = np.full(kernel.MAX_SWITCHES, np.inf)
        # Read-only or strided arrays would make Numba compile a second version.
        inputs = (betas, traits, factors, self.start, self.phases, self.imports, self.vaccine, days)
        arguments: list[Any] = [np.array(part, dtype=float, order="C") for part in inputs]
        arguments += [tolerance, summaries, states, fired]
        ending = kernel.integrate(*arguments).max()
        if ending != kernel.FINISHED:
            raise SolverError(_FAILURES[ending])
        blocks = states.reshape(runs, len(days), len(self.start) // n, n)
        if blocks.shape[2] > kernel.WAITING:
            blocks[:, :, kernel.S] += blocks[:, :, kernel.WAITING]
        return Solution(summaries, blocks, fired[fired < np.inf])

    def policies(self, fired: Array) -> dict[float, Policy]:
        """The schedule as it turned out, given the days on which triggers fired."""
        actual: dict[float, Policy] = {}
        for (day, entry), end in zip(self.entries.items(), [*list(self.entries)[1:], np.inf], strict=True):
            turns = (entry.otherwise, entry.policy) if isinstance(entry, Trigger) else (entry, entry)
            for count, switch in enumerate([day, *fired[(day <= fired) & (fired < end)].tolist()]):
                actual[switch] = turns[count % 2]
        return actual
