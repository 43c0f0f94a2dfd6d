"""Models from contact surveys: the usual alternative to the papers' transfer of β."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ..values.checks import NON_NEGATIVE, Array, instance, numbers
from ..values.disease import Disease
from ..values.groups import ByGroup, age_span, per_group
from ..values.population import Population, checked_population
from .model import Model

_OLDEST = 100


def _spans(labels: Sequence[str], name: str) -> Array:
    """The first age and the end of each band, which together must cover every age once."""
    spans = [age_span(str(label)) or (math.nan, math.nan) for label in labels]
    ends = [(0, 0), *sorted(spans), (math.inf, math.inf)]
    if any(before[1] != after[0] for before, after in pairwise(ends)):
        raise ValueError(
            f"{name} has the groups {list(labels)}; give age bands that run from 0 to an open end "
            "with no gap, such as '0-19', '20-64', '65+'."
        )
    return np.array(spans, dtype=float)


def rebin_contacts(
    contacts: pd.DataFrame, people: Population, bands: Sequence[str] | None = None
) -> pd.DataFrame:
    """A survey's contacts a day in other age bands, made reciprocal.

    Args:
        contacts: Row = the person who reports, column = the contact, both labelled by age band.
        people: The population, in bands as fine as you have. Within a band people are taken to be
            spread evenly over the years; in the open one, up to the age of 100.
        bands: The new bands. By default, those of ``people``.
    """
    bands = checked_population(people, "people").groups if bands is None else tuple(bands)
    instance(contacts, pd.DataFrame, "contacts", "ep.load_contacts('Kenya')")
    reporters, partners = (_spans(axis, "contacts") for axis in contacts.axes)
    own, new = _spans(people.groups, "people"), _spans(bands, "bands")
    years = np.arange(max(_OLDEST, *(spans[:, 0].max() + 1 for spans in (reporters, partners, own, new))))

    def covers(spans: Array) -> Array:
        return ((spans[:, :1] <= years) & (years < spans[:, 1:])).astype(float)

    by_year = people._counts / covers(own).sum(axis=1) @ covers(own)
    wanted = covers(new) * by_year
    # Count the contacts between all pairs of bands; each pair is then reported from both ends.
    pairs = (
        (wanted @ covers(reporters).T)
        @ numbers(contacts, "contacts", NON_NEGATIVE)
        @ (covers(partners) @ wanted.T / (covers(partners) @ by_year)[:, None])
    )
    rates = (pairs + pairs.T) / 2 / wanted.sum(axis=1)[:, None]
    return pd.DataFrame(rates, pd.Index(bands, name="reporter"), pd.Index(bands, name="contact"))


def survey_model(
    disease: Disease,
    people: Population,
    contacts: pd.DataFrame,
    *,
    r0: float | None = None,
    factors: ByGroup = 1.0,
) -> Model:
    """A model whose localised rates are ``factors[i] × contacts[i, j]``.

    ``contacts`` is rebinned to the groups of ``people`` and made reciprocal. A factor is the chance
    that a contact with an infectious person infects a member of that group; ``fit_age_factors``
    finds them. If ``r0`` is given, all rates are scaled to it.
    """
    rebinned = rebin_contacts(contacts, people).to_numpy()
    rows = per_group(factors, people.groups, "factors", NON_NEGATIVE, 1)
    model = Model.from_local_rates(disease, people, rows[:, None] * rebinned, name="survey-based")
    return model if r0 is None else model.with_r0(r0)
