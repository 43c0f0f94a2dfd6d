"""A disease, a population and the contact rates between its groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..solver.equilibria import endemic_state, final_size, spectral_radius
from ..solver.flows import System
from .base import Value, captioned
from .checks import NON_NEGATIVE, POSITIVE, Array, instance, number, numbers, unknown, warn
from .compartments import Disease, flow_table, kind_of
from .contact_rates import Rates, by_setting, named, warn_if_transposed, warn_of_survey
from .groups import ByGroup
from .policy import Policy, Schedule
from .population import Population, checked_population
from .requirements import check_disease, immune_shares, require_endemic_state, require_final_size
from .rollout import Rollout
from .run import Run
from .scenario import Scenario

# The most exposures that one person can believably have if everybody else is infectious once.
BELIEVABLE_EXPOSURES = 50
# Laying a scenario out costs a third of solving it, and loops over models ask for the same one.
_remembered_scenario, _PLAIN = lru_cache(maxsize=16, typed=True)(Scenario), (int, float, type(None))
_OPTIONS = ("infectious", "exposed", "immune", "schedule", "imports", "vaccination", "step")


class TransferWarning(UserWarning):
    """Moving β to another population gave some group an absurd rate per head."""


def checked_model(model: Model, name: str = "model") -> Model:
    """Refuse anything that is not a model."""
    return instance(model, Model, name, "ep.published_model('seir', 'Germany')")


def stacked_contacts(models: Sequence[Model]) -> tuple[Array, Array]:
    """The localised rates and the shares of many models with the same groups, in a few calls to NumPy."""
    counts = np.array([model.population._counts for model in models])
    shares = counts / counts.sum(axis=1, keepdims=True)
    local = np.array([model._beta for model in models]) * (shares[:, None] / shares[..., None])[:, None]
    return local, shares


class Model(Value):
    """A disease in a population of groups.

    ``contact_rates`` is the papers' β, a day: row = who is infected, column = by whom. The equations
    use the localised rates β̃ᵢⱼ = βᵢⱼ Nⱼ / Nᵢ. A dict of such matrices, one for each setting, makes
    a model whose ``settings`` a policy can close. ``name`` says where the rates came from, and
    ``assumes`` what they take for granted. Both are shown with the model and with any made from it.

    >>> import epistrata as ep
    >>> people = ep.Population({"young": 3, "old": 1})
    >>> ep.Model(ep.SIR(5), people, [[0.4, 0.1], [0.1, 0.2]])
    <SIR model: 2 groups, R0 = 2.21>
    """

    disease: Disease
    population: Population
    name: str
    assumes: tuple[str, ...]
    settings: tuple[str, ...]
    _beta: Array  # setting × infected × by whom

    def __init__(
        self,
        disease: Disease,
        population: Population,
        contact_rates: Rates,
        *,
        name: str = "",
        assumes: Sequence[str] | str = (),
    ) -> None:
        groups = checked_population(population).groups
        check_disease(disease, groups)
        warn_of_survey(contact_rates)
        settings, beta = by_setting(contact_rates, groups, "contact_rates")
        self._set(disease=disease, population=population, name=str(name), settings=settings, _beta=beta)
        self._set(assumes=tuple(dict.fromkeys(map(str, [assumes] if isinstance(assumes, str) else assumes))))

    @classmethod
    def from_local_rates(
        cls,
        disease: Disease,
        population: Population,
        local_rates: Rates,
        *,
        name: str = "",
        assumes: Sequence[str] | str = (),
    ) -> Model:
        """A model from the localised rates β̃, as they act in this population."""
        shares = checked_population(population).weights
        settings, local = by_setting(local_rates, population.groups, "local_rates")
        if isinstance(local_rates, pd.DataFrame) and local_rates.columns.name == "reporter":
            warn_if_transposed(local_rates, population)
        return cls(
            disease, population, named(settings, local * shares[:, None] / shares), name=name, assumes=assumes
        )

    def _with(self, disease: Disease, population: Population, beta: Array) -> Model:
        changed = object.__new__(Model)  # all but β has been checked, and warned of, already
        changed._set(disease=disease, population=population, name=self.name, assumes=self.assumes)
        changed._set(settings=self.settings, _beta=numbers(beta, "contact_rates", NON_NEGATIVE))
        return changed

    # The optimisers reach the solver through these two.

    @cached_property
    def system(self) -> System:
        """The model as plain arrays."""
        shares = self.population.weights
        contacts = self._beta * (shares / shares[:, None])
        contacts.flags.writeable = False
        return System(contacts, shares, flow_table(self.disease, self.population.groups))

    def scenario(self, days: float, **options: Any) -> Scenario:
        """The arguments of ``simulate``, checked and laid out once, to solve many systems like this one."""
        if "step" in options:  # it chooses a run's rows, and no more
            number(options.pop("step"), "step", POSITIVE)
        for name in options.keys() - _OPTIONS:
            raise unknown(name, _OPTIONS, "The option")
        is_plain = all(isinstance(value, _PLAIN) for value in (days, *options.values()))
        make = _remembered_scenario if is_plain else Scenario
        return make(self.population.groups, self.disease, self.settings, days=days, **options)

    def _table(self, matrix: Array) -> pd.DataFrame:
        groups = self.population.groups
        return pd.DataFrame(matrix, pd.Index(groups, name="infected"), pd.Index(groups, name="by"), copy=True)

    @property
    def contact_rates(self) -> pd.DataFrame:
        """β, which the papers carry unchanged from one population to another."""
        return self._table(self._beta.sum(axis=0))

    @property
    def local_rates(self) -> pd.DataFrame:
        """β̃: the force of infection on the row's group if all of the column's were infectious."""
        return self._table(self.system.local_rates)

    @property
    def next_generation(self) -> pd.DataFrame:
        """The next-generation matrix: how many people of the row's group one case in the column's infects."""
        shares = self.population.weights
        return self._table(self.system.next_generation * (shares[:, None] / shares))

    @cached_property
    def r0(self) -> float:
        """The basic reproduction number: the spectral radius of the next-generation matrix.

        It is for a population that is wholly in the first compartment, whatever flows would take it out.
        """
        return float(spectral_radius(self.system.next_generation))

    def effective_r(self, *, immune: ByGroup = 0) -> float:
        """The reproduction number at the start of an epidemic, when these shares are immune already."""
        system = self.system
        potential = system.table.potential(system.table.disease_free(immune_shares(self, immune)))
        return float(spectral_radius(system.local_rates * potential))

    @property
    def exposures(self) -> pd.Series:
        """How often a member of each group would be exposed if everybody were infectious once."""
        return self.population.label(self.system.next_generation.sum(axis=1), "exposures")

    @staticmethod
    def _scale_to(r0: float, present: float) -> float:
        r0 = number(r0, "r0", NON_NEGATIVE)
        if present == 0:
            raise ValueError(f"No scaling gives r0={r0:g}, as this model's R0 is 0; raise its contact rates.")
        return r0 / present

    def with_r0(self, r0: float) -> Model:
        """The model with all contact rates scaled to give this R0."""
        return self._with(self.disease, self.population, self._beta * self._scale_to(r0, self.r0))

    def with_disease(self, disease: Disease) -> Model:
        """The same contact rates with another disease. R0 follows the infectious period.

        Whatever the rates take for granted stays too: see ``assumes``.
        """
        check_disease(disease, self.population.groups)
        return self._with(disease, self.population, self._beta)

    def for_population(self, population: Population) -> Model:
        """The papers' transfer: the same β in another population with the same groups.

        A group that is much smaller there gets a much higher rate per head. Past
        ``BELIEVABLE_EXPOSURES`` this issues a ``TransferWarning``.
        """
        mine, theirs = self.population.groups, checked_population(population).groups
        if set(theirs) != set(mine):
            raise ValueError(f"population has the groups {list(theirs)}; give it the model's: {list(mine)}.")
        disease, beta = self.disease, self._beta
        if theirs != mine:
            order = [mine.index(group) for group in theirs]
            disease = disease.with_values({name: v[order] for name, v in disease.by_group(mine).items()})
            beta = beta[:, order][:, :, order]
        moved = self._with(disease, population, beta)
        exposures = moved.system.next_generation.sum(axis=1)
        if exposures.max() > BELIEVABLE_EXPOSURES and exposures.max() > self.exposures.max():
            row = exposures.argmax()
            warn(
                f"The papers' transfer gives the group {theirs[row]} ({population.weights[row]:.2%} of "
                f"{population.name or 'the people'}) {moved.system.local_rates[row].sum():.0f} infectious "
                "contacts per head a day, which is absurd. Distrust the results for that group, or use the "
                "standard rates.",
                TransferWarning,
            )
        return moved

    def under(self, policy: Policy) -> Model:
        """The model with a policy in force for good."""
        instance(policy, Policy, "policy", "ep.POLICIES['SD']")
        factors = policy.on_rates(self.population.groups, self.settings)
        return self._with(self.disease, self.population, self._beta * factors)

    def policy_for_r0(self, r0: float, *, immune: ByGroup = 0) -> Policy:
        """The policy that scales everybody's contacts alike to bring this model to ``r0``.

        With some ``immune`` already, it is the reproduction number among the rest that comes to ``r0``.
        """
        present = self.effective_r(immune=immune)
        factor = self._scale_to(r0, present)
        if factor > 1 + 1e-9:
            raise ValueError(
                f"r0 is {r0:g}, above the model's {present:.4g}, and a policy only cuts contacts; "
                "give a lower value, or use with_r0."
            )
        return Policy(f"R0={r0:g}", min(factor, 1.0))

    def final_size(self, *, immune: ByGroup = 0) -> pd.Series:
        """The share of each group ever infected, from a vanishingly small seed in every group.

        >>> import epistrata as ep
        >>> model = ep.published_model("seir", "Germany")
        >>> print(f"{model.population.average(model.final_size(immune=0.3)):.0%}")
        55%
        """
        require_final_size(self)
        return self.population.label(final_size(self.system, immune_shares(self, immune)), "infected")

    def endemic_equilibrium(self) -> pd.Series:
        """The share of each group that stays infectious: 0 unless R0 is above 1.

        It needs a disease that keeps making people susceptible: SIS, waning immunity or births.
        """
        require_endemic_state(self)
        shape = self.disease.table.shape
        infectious = np.isin(shape.names, shape.infectious)
        return self.population.label(endemic_state(self.system)[infectious].sum(axis=0), "infectious")

    def simulate(
        self,
        days: float = 540,
        *,
        infectious: ByGroup = 1e-5,
        exposed: ByGroup = 0,
        immune: ByGroup = 0,
        schedule: Schedule | None = None,
        imports: Mapping[float, ByGroup] | None = None,
        vaccination: Rollout | None = None,
        step: float = 1,
    ) -> Run:
        """Solve the equations from day 0.

        Args:
            days: The last day.
            infectious: The share of each group that starts in I, or in a table's first infectious
                compartment. Groups not named start with none.
            exposed: Likewise for E, or wherever infection leads first.
            immune: Likewise for R, or a table's ``immune``: vaccination before the epidemic. A seed
                of at most 0.1 % shrinks to fit into a group that is almost wholly immune, unless
                the immune can be infected.
            schedule: ``{day: policy or trigger}``. Each entry replaces the one before it.
            imports: ``{day: share of each group}`` that turns from susceptible to infectious.
            vaccination: Doses given during the run.
            step: The days between the rows of the run's tables. It has no effect on accuracy.

        >>> import epistrata as ep
        >>> germany = ep.published_model("seir", "Germany")
        >>> germany.simulate(schedule={60: ep.POLICIES["SD"], 150: ep.POLICIES["UN"]})
        <Run of 540 days: peak ...>
        """
        scenario = self.scenario(
            days,
            infectious=infectious,
            exposed=exposed,
            immune=immune,
            schedule=schedule,
            imports=imports,
            vaccination=vaccination,
        )
        return Run(self, scenario, step)

    def __repr__(self) -> str:
        place = self.population.name or f"{len(self.population)} groups"
        rates = f", {self.name} rates" if self.name else ""
        assumes = f"; assumes {' and '.join(self.assumes)}" if self.assumes else ""
        return f"<{kind_of(self.disease)} model: {place}{rates}, R0 = {self.r0:.2f}{assumes}>"

    def _repr_html_(self) -> str:
        return captioned(f"{repr(self)[1:-1]}. Contact rates β, a day:", self.contact_rates)
