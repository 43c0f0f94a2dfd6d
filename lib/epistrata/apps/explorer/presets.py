"""Each scenario of the papers as the explorer's settings."""

from collections.abc import Mapping

from ...replication.scenarios import PaperScenario, paper_scenarios
from .settings import PAPERS_SHARES, Settings


def presets() -> dict[str, PaperScenario]:
    """The scenarios by a name for a menu."""
    return {
        f"{paper.upper()} paper, {item}{' ' if item == 'Figure' else ': '}{row}": scenario
        for (paper, item, row), scenario in paper_scenarios().items()
    }


def settings_of(scenario: PaperScenario) -> Settings:
    """The settings that give the same run."""
    model, kind, immune = scenario.model, scenario.kind.partition("-")[0], scenario.immune
    return Settings(
        place=scenario.country + PAPERS_SHARES,
        kind=kind,
        rates="published" if scenario.kind == kind else scenario.kind,
        r0=round(model.r0, 10),
        infectious_days=model.disease.by_group(model.population.groups)["infectious_days"][0].item(),
        days=scenario.days,
        infectious=scenario.infectious,
        exposed=scenario.exposed,
        schedule=tuple((day, policy.name) for day, policy in scenario.schedule.items()),
        immune=tuple(immune.values()) if isinstance(immune, Mapping) else immune,
    )
