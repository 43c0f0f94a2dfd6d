"""The least restrictive schedule that keeps prevalence or intensive care under a cap."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...model.base import captioned
from ...model.checks import DURATION, POSITIVE_FRACTION, Array, instance, number, warn
from ...model.groups import EVERYBODY, ByGroup
from ...model.model import Model, checked_model
from ...model.policy import UNCONTAINED, Policy, alternate
from ...model.severity import Severity
from ...solver.equilibria import endemic_state
from ..restriction import Bounds, Brackets
from ..search import OptimisationError, check_options
from .descent import LARGE, polish, search
from .load import PlanningProblem

MAX_UNKNOWNS = 400
_ATTEMPTS = 5


@dataclass(frozen=True, eq=False)
class Plan:
    """A schedule, checked in a full simulation.

    Attributes:
        schedule: To pass to ``Model.simulate``. Its last entry releases everybody.
        factors: The first day of each period × bracket.
        cost: The sum over periods and brackets of days × cost × (1 − factor).
        peak: The largest load, up to twenty years after release.
    """

    schedule: dict[float, Policy]
    factors: pd.DataFrame
    cost: float
    peak: float

    def __repr__(self) -> str:
        return f"<Plan: {len(self.factors)} periods, cost {self.cost:.1f} days, peak {self.peak:.3%}>"

    def _repr_html_(self) -> str:
        return captioned(repr(self)[1:-1], self.factors)


def _as_plan(problem: PlanningProblem, factors: Array) -> Plan:
    starts, brackets = problem.starts.tolist(), problem.brackets
    schedule = {day: brackets.policy("plan", row) for day, row in zip(starts, factors, strict=False)}
    table = pd.DataFrame(factors, pd.Index(starts[:-1], name="day"), brackets.names)
    return Plan(schedule | {starts[-1]: UNCONTAINED}, table, problem.cost(factors), problem.peak(factors))


def _best_plan(problem: PlanningProblem) -> tuple[Plan, bool]:
    """The search's plan with its true peak, which the search may overlook. Also says if it converged."""
    best, ceiling = search(problem), 1.0
    if best.plan.size <= LARGE or best.peak > 1:
        best = polish(problem, best)
    plan = _as_plan(problem, best.plan)
    if plan.peak > 1.01 * max(best.peak, 1) * problem.cap and not problem.looks_far:  # a wave years later
        return _best_plan(replace(problem, looks_far=True))
    for _ in range(_ATTEMPTS):
        if best.peak > 1 or plan.peak <= problem.cap:
            break
        ceiling *= best.peak * problem.cap / plan.peak  # a crest fell between the days that are watched
        best = polish(problem, best, ceiling)
        plan = _as_plan(problem, best.plan)
    return plan, best.converged


def _endemic_load(problem: PlanningProblem) -> float:
    """The level at which the load settles without restrictions, or 0 if that is not certain."""
    model, system, table = problem.model, problem.model.system, problem.model.system.table
    if model.r0 <= 1 or problem.options.get("vaccination") is not None:
        return 0
    try:
        prevalence = model.endemic_equilibrium()
    except ValueError:  # the susceptible run out
        return 0
    if not problem.icu:
        return float(system.share @ prevalence)
    state = endemic_state(system)
    force = system.local_rates @ (table.infectiousness * state).sum(axis=0)
    incidence = force * (table.susceptibility * state[table.infections[:, 0]]).sum(axis=0)
    bed_days = -sum(lag * weights for lag, weights in problem.terms)
    return float(problem.cap * incidence @ bed_days)


def _why_none_exists(problem: PlanningProblem) -> str | None:
    """A proof that no plan keeps the cap, with its remedy, where one is known."""
    brackets, shape = problem.brackets, problem.model.disease.table.shape
    if (brackets.low == brackets.high).all():
        return "the bounds leave no choice. Widen them"
    if problem.options.get("imports") is None and not set(shape.susceptible) & set(shape.cases):
        # Whoever is infected before the first period adds to the load, whatever happens afterwards.
        nobody_meets = Brackets.of(problem.model.population, {EVERYBODY: (0, 0)}, None)
        stopped, days = replace(problem, brackets=nobody_meets), problem.watched
        loads, _ = stopped.solve(stopped.constant(nobody_meets.low), days[days <= problem.starts[-1]])
        if (peak := problem.cap * loads.max()) > problem.cap:
            return (
                f"those infected by day {problem.starts[0]:g} bring the load to {peak:.3g}, even if nobody "
                "is infected after them. Raise cap, start sooner or seed fewer cases"
            )
    if (level := _endemic_load(problem)) > problem.cap:
        return f"immunity does not last, so after release the load settles at {level:.3g}. Raise cap"
    return None


def _refusal(problem: PlanningProblem, nearest: Plan) -> OptimisationError:
    wanted = f"keeps under cap={problem.cap:g} and can be lifted on day {problem.starts[-1]:g}"
    if reason := _why_none_exists(problem):
        return OptimisationError(f"No plan exists that {wanted}: {reason}.", nearest)
    return OptimisationError(
        f"No plan was found that {wanted}, which does not prove that there is none. The nearest peaks at "
        f"{nearest.peak:.3g}. Raise cap or days, shorten period, start sooner, or widen the bounds.",
        nearest,
    )


def least_restrictive_plan(
    model: Model,
    cap: float,
    *,
    days: float = 360,
    period: float = 15,
    start: float = 0,
    bounds: Bounds | None = None,
    costs: ByGroup | None = None,
    icu: Severity | None = None,
    infectious: ByGroup = 1e-5,
    **options: Any,
) -> Plan:
    """The contact factors for each period that lose the fewest contacts and keep the load under ``cap``.

    Every restriction ends on day ``days`` and the cap must hold afterwards too, so a plan cannot
    win by pushing a wave past its horizon. The search descends from several starts, and from the best
    plan with periods twice as long. It cannot prove that its plan is the cheapest.

    Args:
        model: The uncontained model.
        cap: The most people infectious at once, in all such compartments, as a share of the population.
        days: The day of release.
        period: The days between changes.
        start: The first day on which to restrict.
        bounds: As in ``least_restrictive_policy``. By default one factor serves everybody.
        costs: As in ``least_restrictive_policy``, for one day.
        icu: Cap the intensive-care beds under this severity instead.
        infectious: The seed. This and the other ``options`` go to ``Model.simulate``.

    Raises:
        OptimisationError: If there is no plan to return. The message says whether none exists or none
            was found, and ``nearest`` is the plan with the lowest peak.

    >>> import epistrata as ep
    >>> germany = ep.country_model("Germany", rates="standard")
    >>> plan = ep.least_restrictive_plan(germany, 0.05, period=60)
    >>> print(f"{plan.cost:.0f} days, {germany.simulate(schedule=plan.schedule).peak:.1%}")
    29 days, 5.0%
    """
    people, cap = checked_model(model).population, number(cap, "cap", POSITIVE_FRACTION)
    brackets = Brackets.of(people, {EVERYBODY: (0, 1)} if bounds is None else bounds, costs)
    if icu is not None:
        instance(icu, Severity, "icu", "ep.covid_severity()")
    check_options(options, chosen="schedule")
    starts = np.array(
        list(alternate([UNCONTAINED], every=number(period, "period", DURATION), start=start, until=days))
    )
    if (len(starts) - 1) * len(brackets.names) > MAX_UNKNOWNS:
        raise ValueError(
            f"{len(starts) - 1} periods × {len(brackets.names)} brackets is more than {MAX_UNKNOWNS} "
            "unknowns; lengthen period or use fewer brackets."
        )
    problem = PlanningProblem(model, cap, brackets, starts, icu, options | {"infectious": infectious})
    if (freest := _as_plan(problem, problem.constant(brackets.high))).peak <= cap:
        return freest
    plan, converged = _best_plan(problem)
    if plan.peak > cap:
        raise _refusal(problem, plan)
    if not converged:
        warn(
            "The plan keeps the cap, but may not be the cheapest: its descent did not converge. "
            "Compare it with the plan for another period."
        )
    return plan
