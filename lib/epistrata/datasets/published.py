"""The papers' inputs, from the files in ``data/``."""

from functools import cache

import pandas as pd

from ..model.ages import DECADES
from ..model.checks import choose, one_of
from ..model.disease import SEIR, SIR, SIS, Disease
from ..model.model import Model
from ..model.population import Population
from ..model.severity import covid_severity as covid_severity  # released under this path too
from ..paths import DATA


@cache
def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"{name}.csv", index_col=0)


def paper_table(name: str) -> pd.DataFrame:
    """A table from ``data/``: "age_shares", "china_cases", "diamond_princess" or "severity"."""
    names = ("age_shares", "china_cases", "diamond_princess", "severity")
    return _read(one_of(name, names, "The table")).copy()


@cache
def _diseases() -> dict[str, Disease]:
    """The disease for which each of the author's matrices was fitted."""
    diseases: dict[str, Disease] = {"sis": SIS(20), "sir": SIR(20), "sir-9.6": SIR(9.6)}
    for name in _read("contact_rates").index.unique():
        infectious_days = float(name.removeprefix("seir-days-")) if name.startswith("seir-days-") else 5
        diseases.setdefault(name, SEIR(4.6, infectious_days))
    return diseases


def published_kinds() -> list[str]:
    """The names that ``published_model`` knows."""
    return list(_diseases())


def published_population(country: str, *, paper: str = "seir") -> Population:
    """A country's age shares in percent, as the "seir" or the "sir" paper used them."""
    shares = _read("age_shares")
    country = one_of(country, shares.index, "The papers' country")
    oldest = choose(paper, {"seir": "80+", "sir": "80+ in the SIR paper"}, "The paper")
    counts = shares.loc[country, [*DECADES[:-1], oldest]].set_axis(DECADES)
    return Population(counts, name=country, country=country)


def published_model(kind: str = "seir", country: str | Population = "China") -> Model:
    """One of the author's fitted models, with that paper's own age shares or your population.

    ``kind`` is "seir", "sir", "sis" or "sir-9.6" (the SEIR paper's Table 6). The separate fits behind
    its Figures 1e-h are "seir-r0-2.05" to "seir-r0-3.95" and "seir-days-5" to "seir-days-14".

    >>> import epistrata as ep
    >>> ep.published_model("sir", "Iran")
    <SIR model: Iran, published rates, R0 = 2.28>
    """
    kind = one_of(kind, _diseases(), "The published model")
    paper = "sir" if kind in ("sir", "sis") else "seir"
    people = published_population("China" if isinstance(country, Population) else country, paper=paper)
    rates = _read("contact_rates").loc[kind].set_index("infected")
    model = Model(_diseases()[kind], people, rates, name="published")
    return model.for_population(country) if isinstance(country, Population) else model


def symptomatic_shares() -> pd.Series:
    """The share of infections with symptoms on the Diamond Princess, by age.

    As in the SEIR paper, those under 20 take the value of 20-29: only six of them were infected.
    """
    ship = _read("diamond_princess")
    shares = ship.symptomatic / (ship.symptomatic + ship.asymptomatic)
    shares[["0-9", "10-19"]] = shares["20-29"]
    return shares.rename("symptomatic")
