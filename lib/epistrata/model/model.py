"""A disease, a population and the contact rates between its groups."""

import warnings
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..solver import kernel
from ..solver.balance import settle, spectral_radius
from ..solver.scenario import Scenario
from ..values.base import Value, captioned
from ..values.checks import FRACTION, NON_NEGATIVE, Array, instance, number
from ..values.disease import SIS, Disease, daily_rates
from ..values.groups import ByGroup, per_group, square
from ..values.policy import Policy, Schedule
from ..values.population import Population, checked_population
from ..values.rollout import Rollout
from .run import Run

# The most exposures that one person can believably have if everybody else is infectious once.
BELIEVABLE_EXPOSURES = 50


class TransferWarning(UserWarning):
    """Moving β to another population gave some group an absurd rate per head."""


def checked_model(model: "Model", name: str = "model") -> "Model":
    """Refuse anything that is not a model."""
    return instance(model, Model, name, "ep.published_model('seir', 'Germany')")


class Model(Value):
    """An SIS, SIR or SEIR model of a population in groups.

    ``contact_rates`` is the papers' β, a day: row = who is infected, column = by whom. The equations
    use the localised rates β̃ᵢⱼ = βᵢⱼ Nⱼ / Nᵢ. ``name`` says where the rates came from.
    """

    disease: Disease
    population: Population
    name: str
    _beta: Array

    def __init__(
        self, disease: Disease, population: Population, contact_rates: ArrayLike, *, name: str = ""
    ) -> None:
        instance(disease, Disease, "disease", "ep.SEIR(latent_days=4.6, infectious_days=5)")
        groups = checked_population(population).groups
        daily_rates(disease, groups)  # refuses durations that do not fit the groups
        beta = square(contact_rates, groups, "contact_rates", NON_NEGATIVE)
        self._set(disease=disease, population=population, name=str(name), _beta=beta)

    @classmethod
    def from_local_rates(
        cls, disease: Disease, population: Population, local_rates: ArrayLike, *, name: str = ""
    ) -> "Model":
        """A model from the localised rates β̃, as they act in this population."""
        shares = checked_population(population).weights
        local = square(local_rates, population.groups, "local_rates", NON_NEGATIVE)
        return cls(disease, population, local * shares[:, None] / shares, name=name)

    # The plain arrays on which the solver and the optimisers work.

    @property
    def _local(self) -> Array:
        counts = self.population._counts
        return self._beta * counts / counts[:, None]

    @property
    def _traits(self) -> Array:
        return np.vstack([daily_rates(self.disease, self.population.groups), self.population.weights])

    @property
    def _infectious_time(self) -> Array:
        """The days for which a new case is infectious, allowing for deaths on the way."""
        sigma, gamma, mu, _ = daily_rates(self.disease, self.population.groups)
        return np.divide(sigma, sigma + mu, out=np.ones_like(sigma), where=sigma > 0) / (gamma + mu)

    @property
    def _next_generation(self) -> Array:
        return self._local * self._infectious_time

    def _table(self, matrix: Array) -> pd.DataFrame:
        groups = self.population.groups
        return pd.DataFrame(matrix, pd.Index(groups, name="infected"), pd.Index(groups, name="by"), copy=True)

    @property
    def contact_rates(self) -> pd.DataFrame:
        """β, which the papers carry unchanged from one population to another."""
        return self._table(self._beta)

    @property
    def local_rates(self) -> pd.DataFrame:
        """β̃: the force of infection on the row's group if all of the column's were infectious."""
        return self._table(self._local)

    @cached_property
    def r0(self) -> float:
        """The basic reproduction number: the spectral radius of the next-generation matrix."""
        return float(spectral_radius(self._next_generation))

    @property
    def exposures(self) -> pd.Series:
        """How often a member of each group would be exposed if everybody were infectious once."""
        return self.population.label(self._next_generation.sum(axis=1), "exposures")

    def _scale_to(self, r0: float) -> float:
        r0 = number(r0, "r0", NON_NEGATIVE)
        if self.r0 == 0:
            raise ValueError(f"No scaling gives r0={r0:g}, as this model's R0 is 0; raise its contact rates.")
        return r0 / self.r0

    def with_r0(self, r0: float) -> "Model":
        """The model with all contact rates scaled to give this R0."""
        return Model(self.disease, self.population, self._beta * self._scale_to(r0), name=self.name)

    def with_disease(self, disease: Disease) -> "Model":
        """The same contact rates with another disease. R0 follows the infectious period."""
        return Model(disease, self.population, self._beta, name=self.name)

    def for_population(self, population: Population) -> "Model":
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
            disease = disease.replace(**{name: v[order] for name, v in disease.by_group(mine).items()})
            beta = beta[np.ix_(order, order)]
        moved = Model(disease, population, beta, name=self.name)
        exposures = moved._next_generation.sum(axis=1)
        if exposures.max() > BELIEVABLE_EXPOSURES and exposures.max() > self.exposures.max():
            row = exposures.argmax()
            warnings.warn(
                f"The papers' transfer gives the group {theirs[row]} ({population.weights[row]:.2%} of "
                f"{population.name or 'the people'}) {moved._local[row].sum():.0f} infectious contacts per "
                "head a day, which is absurd. Distrust the results for that group, or use survey-based "
                "rates.",
                TransferWarning,
                stacklevel=2,
            )
        return moved

    def under(self, policy: Policy) -> "Model":
        """The model with a policy in force for good."""
        factors = instance(policy, Policy, "policy", "ep.POLICIES['SD']").for_groups(self.population.groups)
        return Model(self.disease, self.population, factors[:, None] * self._beta, name=self.name)

    def policy_for_r0(self, r0: float) -> Policy:
        """The policy that scales everybody's contacts alike to bring this model to ``r0``."""
        factor = self._scale_to(r0)
        if factor > 1 + 1e-9:
            raise ValueError(
                f"r0 is {r0:g}, above the model's {self.r0:.4g}, and a policy only cuts contacts; "
                "give a lower value, or use with_r0."
            )
        return Policy(f"R0={r0:g}", min(factor, 1.0))

    def _susceptible(self, immune: ByGroup) -> Array:
        return 1 - per_group(immune, self.population.groups, "immune", FRACTION, 0)

    def _require_final_size(self) -> None:
        if isinstance(self.disease, SIS) or self._traits[kernel.MU].any():
            raise ValueError(
                f"{self.disease!r} keeps making people susceptible, so it has no final size; "
                "use SIR or SEIR without births, or see endemic_equilibrium and simulate."
            )

    def final_size(self, *, immune: ByGroup = 0) -> pd.Series:
        """The share of each group ever infected, from a vanishingly small seed in every group."""
        self._require_final_size()
        return self.population.label(settle(self._next_generation, self._susceptible(immune)), "infected")

    def endemic_equilibrium(self) -> pd.Series:
        """The share of each group that stays infectious under SIS: 0 unless R0 is above 1."""
        if not isinstance(self.disease, SIS):
            raise ValueError(f"The disease is {self.disease!r}; use ep.SIS here, or see final_size.")
        leaving = self._traits[kernel.GAMMA] + self._traits[kernel.MU]
        level = settle(self._local / leaving[:, None], self._susceptible(0), endemic=True)
        return self.population.label(level, "infectious")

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
            infectious: The share of each group that starts in I. Groups not named start with none.
            exposed: Likewise for E.
            immune: Likewise for R: vaccination before the epidemic. A seed of at most 0.1 % shrinks
                to fit into a group that is almost wholly immune.
            schedule: ``{day: policy or trigger}``. Each entry replaces the one before it.
            imports: ``{day: share of each group}`` that turns from susceptible to infectious.
            vaccination: Doses given during the run.
            step: The days between the rows of the run's tables. It has no effect on accuracy.
        """
        scenario = Scenario(
            self.population.groups,
            self.disease,
            days=days,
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
        return f"<{type(self.disease).__name__} model: {place}{rates}, R0 = {self.r0:.2f}>"

    def _repr_html_(self) -> str:
        return captioned(f"{repr(self)[1:-1]}. Contact rates β, a day:", self.contact_rates)
