"""Each printed item computed afresh, and again under each cause that may explain a difference.

Nothing here reads a printed result. Every function gives a table labelled as in ``data/printed.csv``.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize

from ..datasets.countries import load_population
from ..datasets.published import paper_table, published_model, published_population, symptomatic_shares
from ..model.run import Run
from ..optimisers.vaccines import herd_immunity
from ..values.policy import POLICIES, Policy
from .scenarios import R0_ANSWERS, PaperScenario, paper_scenarios
from .sensitivity import profile_error

SHORT_PHASES = "Each phase of the author's schedule ran 0.1 day short"
RAW_SHARES = "The author's age shares do not add up to 100, and were used as weights as they stood"
CUT_OFF = "The digits were cut off, not rounded"
DIVIDED_BY_CUT = "The column was divided by a first entry cut off to 0.075"
FROM_DAY_56 = "The range of days began on day 56, not 55"
SWAPPED = "Two digits are swapped: the text has 60.74 % where the author's runs use 60.47 %"
READ_ON_DAY_540 = (
    "Read off runs stopped on day 540: the first step of 5 points at which under 1 % are infected"
)

Table: TypeAlias = pd.DataFrame | dict[str, float]


class Recomputed(NamedTuple):
    """An item's correct values, and its values under each possible cause of a difference."""

    paper: str
    item: str
    values: Table
    reruns: dict[str, Table]


def _cut(values: Any, decimals: int) -> Any:
    return np.floor(values * 10**decimals + 1e-9) / 10**decimals


def _outcomes(paper: str, item: str, short_by: float = 0, raw_shares: bool = False) -> pd.DataFrame:
    def row(scenario: PaperScenario) -> dict[str, float]:
        run, model = scenario.run(short_by), scenario.model
        weight = model.population.total / 100 if raw_shares else 1
        return {
            "removed": weight * run.removed,
            "peak": weight * run.peak,
            "infected": run.removed - run.total["R"].iloc[0],  # the paper leaves out those still ill
            "R0": model.under(run.schedule[max(run.schedule)]).r0,
        }

    rows = {key[2]: row(scenario) for key, scenario in paper_scenarios().items() if key[:2] == (paper, item)}
    return pd.DataFrame(rows).T


def _simulated_tables() -> Iterator[Recomputed]:
    for paper, item in [("sir", "Table 1"), ("seir", "Table 1"), ("seir", "Table 6")]:
        yield Recomputed(paper, item, _outcomes(paper, item), {RAW_SHARES: _outcomes(paper, item, 0, True)})
    for paper in ("sir", "seir"):
        short = _outcomes(paper, "Table 2", 0.1)
        yield Recomputed(paper, "Table 2", _outcomes(paper, "Table 2"), {SHORT_PHASES: short})
    for item in ("Table 3", "Table 4"):
        yield Recomputed("seir", item, _outcomes("seir", item), {})


def _case_tables() -> Iterator[Recomputed]:
    china = paper_table("china_cases")
    per_head = china.cases / china.population
    values = pd.DataFrame({"per head": per_head, "profile": per_head / per_head.iloc[0]})
    reruns: dict[str, Table] = {
        CUT_OFF: _cut(values[["per head"]], 3),
        DIVIDED_BY_CUT: (per_head / _cut(per_head.iloc[0], 3)).to_frame("profile"),
    }
    for paper, item in [("draft", "Table I"), ("sir", "Table 3"), ("seir", "Table 5")]:
        yield Recomputed(paper, item, values, reruns)


def _largest_errors(first_day: int) -> pd.DataFrame:
    errors = {}
    for kind in ("SIS", "SIR"):
        model = published_model(kind, "China")
        errors[f"{kind}, days 55-95"] = profile_error(model, {"30-39": 1e-4}, range(first_day, 96)).max()
        errors[f"{kind}, 0-9 at 1e-04"] = profile_error(model, {"0-9": 1e-4}).max()
        for size in (1e-5, 1e-4, 1e-3):
            alone = [profile_error(model, {f"{age}-{age + 9}": size}).max() for age in (20, 30, 40, 50)]
            errors[f"{kind}, one adult group at {size:.0e}"] = max(alone)
            errors[f"{kind}, all four at {size:.0e}"] = profile_error(model, {"20-59": size}).max()
    return pd.Series(errors).to_frame("error")


def _sensitivity() -> Iterator[Recomputed]:
    errors, later = _largest_errors(55), _largest_errors(56)
    yield Recomputed("draft", "Sensitivity", errors, {FROM_DAY_56: later})
    yield Recomputed("sir", "Sensitivity", errors, {f"{FROM_DAY_56}. {CUT_OFF}": _cut(later, 3)})
    china = published_model("sir", "China")
    run = china.simulate(100, infectious={"40-49": 1e-5})
    day = brentq(lambda day: run.at(day)["40-49"].item() - 1e-4, 1, 100)
    yield Recomputed("sir", "Section S.2.1", {"time for 40-49 to grow tenfold": day}, {})
    yield Recomputed("sir", "Matrix B", china.contact_rates, {})


def _restated(values: dict[str, float]) -> dict[str, float]:
    return values | {f"{name}, restated": value for name, value in values.items()}


def _r0_policies() -> Recomputed:
    """Many policies give R0 = 1, so each printed one is compared with the nearest that does."""
    iran = published_model("sir", "Iran")

    def nearest(name: str) -> pd.Series:
        given = R0_ANSWERS[name].factors

        def excess(factors: Any) -> float:
            return iran.under(Policy("", pd.Series(factors, given.index))).r0 - 1

        found = minimize(
            lambda x: ((x - given) ** 2).sum(), given, constraints={"type": "eq", "fun": excess}, tol=1e-14
        )
        return pd.Series(found.x, given.index)

    values = {"uniform factor": 1 / iran.r0}
    for name in ("first answer", "second answer"):
        values |= {f"{name}, R0": iran.under(R0_ANSWERS[name]).r0, **nearest(name).add_prefix(f"{name}, ")}
    slip = R0_ANSWERS["second answer"].factors - R0_ANSWERS["second answer, as simulated"].factors
    misprinted = (nearest("second answer, as simulated") + slip).add_prefix("second answer, ")
    return Recomputed("sir", "Section 3.3", _restated(values), {SWAPPED: _restated(dict(misprinted))})


def _age_structure() -> Iterator[Recomputed]:
    def under_40(paper: str, total: Callable[[pd.Series], float]) -> dict[str, float]:
        counts = {name: published_population(name, paper=paper).counts for name in ("Iran", "Italy")}
        return {f"{name} under 40": ages[:"30-39"].sum() / total(ages) for name, ages in counts.items()}

    for paper in ("sir", "seir"):
        yield Recomputed(
            paper, "Section 3.1", under_40(paper, sum), {RAW_SHARES: under_40(paper, lambda _: 100)}
        )


def _switching(short_by: float = 0) -> dict[str, float]:
    scenarios = paper_scenarios()
    runs: dict[str, Run] = {f"Figure {k}": scenarios["seir", "Figure", k].run(short_by) for k in ("3a", "3g")}
    runs["uncontained"] = scenarios["seir", "Table 1", "Germany"].run()
    values = {"SD, R0": runs["uncontained"].model.under(POLICIES["SD"]).r0}
    for name, run in runs.items():
        values |= {f"{name}, {key.replace('_', ' ')}": value for key, value in run.summary.items()}
    return _restated(values)


def _vaccination() -> Recomputed:
    scenarios, table_4 = paper_scenarios(), _outcomes("seir", "Table 4").infected
    removed = scenarios["seir", "Table 1", "Germany"].run().removed
    values = {
        "uncontained, removed": removed,
        "deaths at a fatality of 0.6 %": 0.006 * removed * load_population("Germany", 2019).total,
        "gain from optimising": table_4["uniform"] - table_4["optimised"],
    }
    read_off = {}
    for name, item in [
        ("herd immunity at R0 = 1.5", "Table 3"),
        ("herd immunity, uncontained", "Figures 4c-d"),
    ]:
        scenario = scenarios["seir", item, "0%"]
        values[name] = scenario.model.population.average(herd_immunity(scenario.model))
        steps = np.arange(0, 1, 0.05)
        read_off[name] = next(k for k in steps if replace(scenario, immune=k).run().infected < 0.01)
    return Recomputed("seir", "Section 3.4", values, {READ_ON_DAY_540: read_off})


def _diamond_princess() -> Iterator[Recomputed]:
    def both(shares: pd.Series) -> pd.DataFrame:
        return pd.DataFrame({"symptomatic share": shares, "asymptomatic share": 1 - shares})

    ship, shares = paper_table("diamond_princess"), symptomatic_shares()
    ship["cases"] = ship.symptomatic + ship.asymptomatic
    overall = pd.Series({name: published_population(name).average(shares) for name in ("Germany", "Iran")})
    yield Recomputed("seir", "Table 7", both(shares).assign(cases=ship.cases), {})
    yield Recomputed("seir", "Table 7 (original shares)", both(ship.symptomatic / ship.cases), {})
    yield Recomputed("seir", "Table 7 (totals)", dict(ship.sum()), {})
    yield Recomputed("seir", "Section A.5", both(overall), {})


def recompute() -> list[Recomputed]:
    """Every item of the three texts."""
    quoted = _switching()
    cut_off = {"uncontained, peak": _cut(quoted["uncontained, peak"], 3)}
    return [
        *_case_tables(),
        *_sensitivity(),
        *_simulated_tables(),
        *_age_structure(),
        _r0_policies(),
        Recomputed("seir", "Section 3.3", quoted, {SHORT_PHASES: _switching(0.1), CUT_OFF: cut_off}),
        _vaccination(),
        *_diamond_princess(),
    ]
