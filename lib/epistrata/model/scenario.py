"""Turn what happens during a run into the driver's arrays, and solve it."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..solver.arrays import Indices
from ..solver.calls import NO_DAYS, Batch, Course, solve, solve_with_gradient
from ..solver.flows import System
from ..solver.lanes import padded
from .checks import DURATION, FRACTION, Array, number
from .compartments import Disease
from .groups import ByGroup, Groups, per_group
from .layout import Layout
from .policy import UNCONTAINED, Policy, Schedule, Trigger
from .rollout import Rollout
from .timeline import by_day, cut_into_phases, lay_out_events, lay_out_policies, turns

TOLERANCE = 3e-9
ROUGH = 1e-5  # enough for the steps of a search
_SMALL_SEED = 1e-3
_SAFE_WORK = 1_000  # days × the fastest rate, which is about the steps; the budget is 5,000 or more


class Solution(NamedTuple):
    """A solved run."""

    layout: Layout
    summary: np.void  # with the fields "peak" and "peak_day"
    end: Array  # row × group
    states: Array  # day × row × group
    switch_days: Array  # on which triggers switched

    def table(self, name: str) -> Array:
        """Day × group, for a compartment, "prevalence", "infected" or, in a rollout, "dosed"."""
        first, *others = self.layout.places(name)
        return sum((self.states[:, row] for row in others), self.states[:, first].copy())


class Scenario:
    """The start and the timeline of a run, for any model with these groups, settings and kind of disease.

    The other arguments are those of ``Model.simulate``. Time is cut into phases at every change.
    """

    def __init__(
        self,
        groups: Groups,
        disease: Disease,
        settings: tuple[str, ...] = (),
        *,
        days: float,
        infectious: ByGroup,
        exposed: ByGroup = 0,
        immune: ByGroup = 0,
        schedule: Schedule | None = None,
        imports: Mapping[float, ByGroup] | None = None,
        vaccination: Rollout | None = None,
    ) -> None:
        self.groups, self.days, self.rollout = groups, number(days, "days", DURATION), vaccination
        self.entries = {0.0: UNCONTAINED} | by_day(schedule, self.days, "schedule", "{60: ep.POLICIES['SD']}")
        self.immune = per_group(immune, groups, "immune", FRACTION, 0)
        shape, self.has_doses = disease.table.shape, vaccination is not None
        self.layout = layout = Layout(shape, groups, vaccination)
        self.has_immune = bool(self.immune.any()) or (self.has_doses and layout.into == shape.immune)
        if self.has_immune:
            disease.table.warn_if_vaccine_is_unused(layout.into)

        infectious = per_group(infectious, groups, "infectious", FRACTION, 0)
        exposed = per_group(exposed, groups, "exposed", FRACTION, 0)
        if exposed.any() and shape.infections[0][1] == shape.infectious[0]:
            raise ValueError(f"exposed is not 0, but {disease!r} has no latent stage; use ep.SEIR, or 0.")
        imports = by_day(imports, self.days, "imports", "{200: 1e-5}")
        phases = cut_into_phases(self.days, self.entries, imports, vaccination)
        self.course = Course(
            start=self._start(infectious, exposed),
            equations=layout.equations,
            timeline=lay_out_policies(phases, self.entries, groups, settings),
            events=lay_out_events(phases, self.entries, imports, vaccination, layout),
            is_case=layout.spread(layout.rows(shape.cases), np.full(len(groups), True)),
            is_infectious=layout.rows(shape.infectious),
            runs_down=not shape.refilled and not (self.has_doses and layout.into in shape.susceptible),
        )

    def _content(self) -> tuple[Any, ...]:
        start, _, timeline, events, *_ = self.course
        arrays = (start, timeline.phases, timeline.rows, events.imports if events else NO_DAYS)
        return (self.groups, self.rollout, *self.entries.items(), *(array.tobytes() for array in arrays))

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Scenario) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def _start(self, infectious: Array, exposed: Array) -> Array:
        shape, immune = self.layout.shape, self.immune
        seed, room = infectious + exposed, 1 - immune
        if np.count_nonzero(seed > room):
            # A small seed gives way to immunity, so that a group can be vaccinated in full.
            worst = np.where(seed > _SMALL_SEED, seed - room, -1).argmax()
            if seed[worst] > _SMALL_SEED and seed[worst] > room[worst] + 1e-12:
                raise ValueError(
                    f"infectious, exposed and immune add up to {seed[worst] + immune[worst]:g} in the "
                    f"group {self.groups[worst]!r}; lower them to a sum of at most 1."
                )
            if shape.immune in shape.susceptible:  # leaky immunity gives way to the seed instead
                room = np.maximum(room, seed)
                immune = 1 - room
            fits = np.divide(room, seed, out=np.ones_like(seed), where=seed > room)
            exposed, infectious, seed = exposed * fits, infectious * fits, np.minimum(seed, room)
        state = np.zeros((len(shape.names), len(self.groups)))
        state[0] = room - seed
        state[shape.names.index(shape.infections[0][1])] += exposed
        state[shape.names.index(shape.infectious[0])] += infectious
        state[shape.names.index(shape.immune)] += immune
        return self.layout.state(state, seed)

    @property
    def is_seeded(self) -> bool:
        """Whether anybody is infected on day 0."""
        return bool(self.layout.by_row(self.course.start[None])[0, -1].any())

    @property
    def supply(self) -> float:
        """The doses on offer over the whole run, for each member of the population."""
        phases = self.course.timeline.phases
        return float((phases["end"] - phases["start"]) @ phases["supply"])

    @property
    def _entry_of_phase(self) -> Indices:
        return np.searchsorted(list(self.entries), self.course.timeline.phases["entered"])

    def with_factors(self, factors: Array) -> "Scenario":
        """The scenario with other factors on the rows, as entry of the schedule × group (or × 1).

        It checks nothing, so that an optimiser can try many. They may pass 1.
        """
        changed, timeline = copy(self), self.course.timeline
        rows = padded(factors[self._entry_of_phase, None] * np.ones_like(timeline.columns))
        changed.course = self.course._replace(timeline=timeline._replace(rows=rows))
        return changed

    def with_seed(self, infectious: float) -> "Scenario":
        """The scenario with this share of the people who are not immune as its only seed."""
        changed = copy(self)
        start = self._start(infectious * (1 - self.immune), 0 * self.immune)
        changed.course = self.course._replace(start=start)
        return changed

    @cached_property
    def _strongest_policy(self) -> float:
        return self.course.timeline.settings.max()

    def may_fail(self, system: System) -> bool:
        """Whether a solve could end in a ``SolverError``. If not, it is safe to put it off."""
        if any(isinstance(entry, Trigger) for entry in self.entries.values()):
            return True
        contacts = system.contacts.sum() * self._strongest_policy / len(self.groups)
        return not self.days * (contacts * system.table.strongest + system.table.fastest) < _SAFE_WORK

    def _batch(self, system: System) -> Batch:
        return Batch(self.layout.rates(system.table)[None], system.contacts[None], system.share[None])

    def solve(self, system: System, days: Array = NO_DAYS, tolerance: float = TOLERANCE) -> Solution:
        """Solve one run, and keep its state on these sorted ``days``."""
        runs, record = solve(self.course, self._batch(system), tolerance, days)
        summary, by_row = runs.progress[0], self.layout.by_row
        fired = record.switch_days[: summary["switches"]].copy()
        return Solution(self.layout, summary, by_row(runs.states)[0], by_row(record.states), fired)

    def slopes(
        self,
        system: System,
        name: str,
        days: Array,
        weights: Array,
        tolerance: float,
        *,
        in_rates: bool = False,
    ) -> tuple[Array, Array]:
        """Readings of a run, each ``weights[k] @ table(name)`` on ``days[k]``, and their exact derivatives.

        Those are in the factors of ``with_factors``, as reading × entry × group. Or they are ``in_rates``,
        as reading × infected × by whom, for an uncontained system with one setting. Triggers are not allowed
        for, and imports count as fixed shares. The cost grows with the readings and their days.
        """
        order, n = np.argsort(days), len(self.groups)
        on_state = self.layout.spread(self.layout.rows([name]), weights[order])
        batch = self._batch(system)
        values, gradient = solve_with_gradient(self.course, batch, tolerance, days[order], on_state, in_rates)
        if in_rates:
            slopes = gradient.beta[..., :n].swapaxes(1, 2)
        else:
            firsts = np.searchsorted(self._entry_of_phase, np.arange(len(self.entries)))
            slopes = np.add.reduceat(gradient.factors[..., :n], firsts, axis=1)
        as_given = order.argsort()
        return values[as_given], slopes[as_given]

    def policies(self, fired: Array) -> dict[float, Policy]:
        """The schedule as it turned out, given the days on which triggers fired."""
        actual: dict[float, Policy] = {}
        for (day, entry), end in zip(self.entries.items(), [*list(self.entries)[1:], np.inf], strict=True):
            for count, switch in enumerate([day, *fired[(day <= fired) & (fired < end)].tolist()]):
                actual[switch] = turns(entry)[count % 2]
        return actual
