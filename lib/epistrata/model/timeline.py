"""A run cut into phases at every planned change, with the policies and the events of each as arrays."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

import numpy as np

from ..solver.events import PHASE, Campaign, Events, Timeline
from ..solver.lanes import padded
from .checks import DAY, FRACTION, instance, number
from .groups import ByGroup, Groups, per_group
from .layout import Layout
from .policy import MAX_PHASES, UNCONTAINED, Policy, Schedule, Trigger
from .rollout import Rollout

_NO_CAMPAIGN = Campaign(0, np.empty(0), np.empty(0), False)


def by_day(entries: Mapping | None, last_day: float, name: str, example: str) -> dict:
    """A user's ``{day: entry}``, checked and in order, as far as the run goes."""
    if entries is None:
        return {}
    if len(instance(entries, Mapping, name, example)) > MAX_PHASES:
        raise ValueError(f"{name} has {len(entries):,} entries; give at most {MAX_PHASES:,}.")
    dated = {number(day, f"A day in {name}", DAY): entry for day, entry in entries.items()}
    return {day: dated[day] for day in sorted(dated) if day <= last_day}


def turns(entry: Policy | Trigger) -> tuple[Policy, ...]:
    """The policies of an entry of a schedule: a plain one's own, or a trigger's when off and when on."""
    return (entry.otherwise, entry.policy) if isinstance(entry, Trigger) else (entry,)


def cut_into_phases(
    days: float, schedule: Schedule, imports: Mapping[float, ByGroup], rollout: Rollout | None
) -> np.ndarray:
    """A phase begins with each entry of the schedule, each import and each change in the supply of doses."""
    supply = {0.0: 0.0}
    if rollout is not None:
        supply |= {max(day, rollout.start): doses for day, doses in rollout.supply}
    entry_days, supply_days = list(schedule), list(supply)
    starts = sorted(day for day in {*entry_days, *imports, *supply, days} if day <= days)
    phases = []
    for start, end in zip(starts, [*starts[1:], days], strict=True):
        entered = entry_days[bisect_right(entry_days, start) - 1]
        if isinstance(entry := schedule[entered], Trigger):
            above, below = entry.above, entry.below
        else:
            instance(entry, Policy, f"schedule[{entered:g}]", "ep.POLICIES['SD'], or an ep.Trigger")
            above, below = np.inf, 0
        doses = supply[supply_days[bisect_right(supply_days, start) - 1]]
        phases.append((start, end, entered, above, below, doses))
    return np.array(phases, PHASE)


def lay_out_policies(
    phases: np.ndarray, schedule: Schedule, groups: Groups, settings: Sequence[str]
) -> Timeline:
    """The factors on the contact rates in each phase."""
    rows, columns = np.ones((2, len(phases), 2, len(groups)))
    kept = np.ones((len(phases), 2, len(settings) or 1))
    for phase, entered in enumerate(phases["entered"].tolist()):
        for active, policy in enumerate(turns(schedule[entered])):
            if policy is not UNCONTAINED:
                rows[phase, active] = policy.for_groups(groups)
                columns[phase, active] = policy.infectiousness_for(groups)
                kept[phase, active] = policy.transmissibility * policy.for_settings(settings)
    return Timeline(phases, padded(rows), columns, kept)


def lay_out_events(
    phases: np.ndarray,
    schedule: Schedule,
    imports: Mapping[float, ByGroup],
    rollout: Rollout | None,
    layout: Layout,
) -> Events | None:
    """What each phase's trigger watches, who is imported as it begins, and who gets doses, if anybody."""
    if rollout is None and not imports and np.isinf(phases["above"]).all():
        return None
    watched = np.zeros((len(phases), len(layout.names)), dtype=bool)
    arrivals = np.zeros((len(phases), len(layout.groups)))
    for phase, (start, entered) in enumerate(phases[["start", "entered"]].tolist()):
        if isinstance(entry := schedule[entered], Trigger):
            names = [entry.watch] if isinstance(entry.watch, str) else entry.watch or ["prevalence"]
            watched[phase] = layout.rows(layout.compartment(name, "watch", "prevalence") for name in names)
        if start in imports:
            arrivals[phase] = per_group(imports[start], layout.groups, f"imports[{start:g}]", FRACTION, 0)
    shape, row = layout.shape, layout.names.index
    pairs = [(row(name), row(shape.infectious[0])) for name in shape.susceptible if name not in shape.cases]
    routes = np.add.outer(layout.copies, pairs).reshape(-1, 2)
    campaign = _NO_CAMPAIGN if rollout is None else _campaign(rollout, layout)
    return Events(watched, padded(arrivals), routes, campaign)


def _campaign(rollout: Rollout, layout: Layout) -> Campaign:
    """A dose takes somebody from the queue to ``into`` or, if it fails, back among the susceptible."""
    shape, queue, groups = layout.shape, layout.copies[1], layout.groups
    if layout.into in (*shape.cases, shape.names[0]):
        raise ValueError(
            f"Doses would lead into {layout.into!r}, which protects nobody; give another `into`."
        )
    efficacy = per_group(rollout.efficacy, groups, "efficacy", FRACTION, 1)
    effect = np.zeros((len(layout.names), len(groups)))
    effect[queue], effect[layout.names.index("dosed")] = -1, 1
    effect[0] += 1 - efficacy
    effect[shape.names.index(layout.into)] += efficacy
    rank = rollout.served(groups).argmax(axis=0)
    priority = padded((layout.parts[1] > 0) / (1 + rank))  # 1, ½, ⅓, … by turn; 0 if nobody takes a dose
    return Campaign(queue * len(priority), priority, padded(effect).ravel(), shape.names[0] in shape.refilled)
