"""Subgroups and regions. Both are only larger matrices: the equations stay as they are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .checks import DURATION, FRACTION, MAX_GROUPS, NON_NEGATIVE, Array, instance
from .contact_rates import Rates, named
from .groups import SEPARATOR, ByGroup, freeze, per_group, square
from .model import Model, checked_model
from .population import Population

_RULES = {
    "share": FRACTION,
    "susceptibility": NON_NEGATIVE,
    "infectiousness": NON_NEGATIVE,
    "infectious_days": DURATION,
}


@dataclass(frozen=True)
class Subgroup:
    """One part of each group. Every argument is one value or one for each group.

    Args:
        share: Its share of the group; 0 in groups not named.
        susceptibility: A factor on the rate at which its members are infected.
        infectiousness: A factor on the rate at which they infect.
        infectious_days: Their infectious period, if it is not the group's.
    """

    share: ByGroup
    _: KW_ONLY
    susceptibility: ByGroup = 1.0
    infectiousness: ByGroup = 1.0
    infectious_days: ByGroup | None = None

    def __post_init__(self) -> None:
        for name, rule in _RULES.items():
            if name != "infectious_days" or self.infectious_days is not None:
                object.__setattr__(self, name, freeze(getattr(self, name), name, rule))


def _check_parts(parts: Mapping[str, Any], name: str, example: str, groups: int) -> None:
    if not instance(parts, Mapping, name, example):
        raise ValueError(f"{name} is empty; give at least one, as in {example}.")
    if len(parts) * groups > MAX_GROUPS:
        raise ValueError(f"{name} would make {len(parts) * groups:,} groups; keep to {MAX_GROUPS:,}.")
    for label in parts:
        if not isinstance(label, str) or not label.strip() or SEPARATOR in label:
            raise ValueError(f"{name} has the name {label!r}; give some text without {SEPARATOR!r} in it.")


def _assemble(parts: list[Model], people: Population, local: Rates, durations: dict[Any, Array]) -> Model:
    compact = {name: values[0] if len(set(values)) == 1 else values for name, values in durations.items()}
    disease, assumes = parts[0].disease.with_values(compact), [each for m in parts for each in m.assumes]
    return Model.from_local_rates(disease, people, local, name=parts[0].name, assumes=assumes)


def split(model: Model, subgroups: Mapping[str, Subgroup]) -> Model:
    """Divide each group into subgroups, labelled as in ``"20-29 / traced"``.

    Contacts fall on the subgroups in proportion to their size. Parts with a share of 0 are left out.

    >>> import epistrata as ep
    >>> parts = {"quiet": ep.Subgroup(0.7), "busy": ep.Subgroup(0.3, susceptibility=2, infectiousness=2)}
    >>> ep.split(ep.published_model("seir", "Germany"), parts).population.groups[:3]
    ('0-9 / quiet', '0-9 / busy', '10-19 / quiet')
    """
    people = checked_model(model).population
    _check_parts(subgroups, "subgroups", "{'a': ep.Subgroup(0.3), 'b': ep.Subgroup(0.7)}", len(people))
    parts = [
        instance(part, Subgroup, f"subgroups[{k!r}]", "ep.Subgroup(0.3)") for k, part in subgroups.items()
    ]

    def table(name: str, default: float) -> Array:
        """Group × subgroup."""
        values: list[Any] = [{} if getattr(part, name) is None else getattr(part, name) for part in parts]
        return np.transpose([per_group(v, people.groups, name, _RULES[name], default) for v in values])

    shares = table("share", 0)
    if (gaps := np.abs(shares.sum(axis=1) - 1)).max() > 1e-9:
        raise ValueError(
            f"The subgroups' shares add up to {shares[gaps.argmax()].sum():.10g} in the group "
            f"{people.groups[gaps.argmax()]!r}; make them add up to 1."
        )
    kept = parent, part = np.nonzero(shares)
    names = list(subgroups)
    labels = [f"{people.groups[i]}{SEPARATOR}{names[k]}" for i, k in zip(parent, part, strict=True)]
    local = model.system.contacts[:, parent][:, :, parent] * np.outer(
        table("susceptibility", 1)[kept], (shares * table("infectiousness", 1))[kept]
    )
    durations = {name: values[parent] for name, values in model.disease.by_group(people.groups).items()}
    if (own := table("infectious_days", 0)[kept]).any():
        if "infectious_days" not in durations:
            raise ValueError(
                "A subgroup has infectious_days, but a table of flows has no one such period. Split without "
                "it, then use with_disease and give the flow's rate by subgroup, "
                f"as in {dict.fromkeys(names, 0.2)}."
            )
        durations["infectious_days"] = np.where(own > 0, own, durations["infectious_days"])
    counts = pd.Series(people.counts.to_numpy()[parent] * shares[kept], labels)
    return _assemble(
        [model],
        Population(counts, name=people.name, country=people.country, ages=people.ages),
        named(model.settings, local),
        durations,
    )


def _common_settings(models: list[Model]) -> tuple[tuple[str, ...], list[Array]]:
    """The settings of all the models, and each one's rates in them. If one has none, the whole has none."""
    if not all(model.settings for model in models):
        return (), [model.system.local_rates[None] for model in models]
    settings = tuple(dict.fromkeys(setting for model in models for setting in model.settings))
    known = [dict(zip(model.settings, model.system.contacts, strict=True)) for model in models]
    absent = np.zeros((len(models[0].population),) * 2)
    return settings, [np.array([rates.get(setting, absent) for setting in settings]) for rates in known]


def join(regions: Mapping[str, Model], mixing: ArrayLike) -> Model:
    """One model of several regions, with groups labelled as in ``"20-29 / city"``.

    ``mixing[a][b]`` is the share of the contacts of region a's people that are with people of
    region b, so each row adds up to 1. Populations must be in the same unit: see ``Population.scaled``.
    The whole knows its settings if every region does.

    >>> import epistrata as ep
    >>> town = ep.published_model("seir", "Germany")
    >>> ep.join({"east": town, "west": town}, [[0.9, 0.1], [0.1, 0.9]])
    <SEIR model: 18 groups, published rates, R0 = 2.95>
    """
    example = "{'city': city, 'rest': rest}"
    models = [
        checked_model(m, f"regions[{k!r}]") for k, m in instance(regions, Mapping, "regions", example).items()
    ]
    _check_parts(regions, "regions", example, len(models[0].population) if models else 0)
    groups = models[0].population.groups
    shapes = {(type(m.disease), m.disease.table.shape._replace(has_births=False)) for m in models}
    if len(shapes) > 1 or any(model.population.groups != groups for model in models):
        raise ValueError(
            "The regions differ in their groups, in their kind of disease or in whether immunity wanes; "
            "give them the same."
        )
    weights = square(mixing, tuple(regions), "mixing", FRACTION)
    if np.abs(weights.sum(axis=1) - 1).max() > 1e-9:
        raise ValueError(
            f"The rows of mixing add up to {weights.sum(axis=1).tolist()}; make each add up to 1."
        )
    labels = [f"{group}{SEPARATOR}{region}" for region in regions for group in groups]
    counts = pd.Series(np.concatenate([model.population.counts for model in models]), labels)
    settings, contacts = _common_settings(models)
    local = np.hstack([np.kron(row, part) for row, part in zip(weights, contacts, strict=True)])
    by_region = [model.disease.by_group(groups) for model in models]
    durations = {name: np.concatenate([region[name] for region in by_region]) for name in by_region[0]}
    return _assemble(models, Population(counts), named(settings, local), durations)
