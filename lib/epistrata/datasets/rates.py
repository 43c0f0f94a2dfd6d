"""A model of any place, under each set of rates."""

from __future__ import annotations

from functools import cache

from ..model.ages import DECADES
from ..model.checks import NON_NEGATIVE, one_of, warn
from ..model.disease import Disease
from ..model.groups import ByGroup, per_group
from ..model.model import Model
from ..model.population import Population
from ..model.survey import Survey, TrustedSurvey, survey_model
from ..optimisers.calibration.age_factors import fit_age_factors
from .countries import SETTINGS, load_contacts, load_population, own_country
from .published import published_model
from .refitted import calibration_settings, refitted_model
from .standard import Contacts, adapted_contacts, survey_country, survey_note, susceptibility

RATES = ("standard", "published", "refitted", "survey-based")


class RatesWarning(UserWarning):
    """A choice that shapes the answer was made for you: the set of rates, or whose survey to borrow."""


@cache
def _disease_and_r0(kind: str) -> tuple[Disease, float]:
    settings = calibration_settings(kind)
    return settings["disease"], settings["r0"]


@cache
def china_age_factors(kind: str) -> tuple[float, ...]:
    """The row factors with which China's survey gives China's cases, under that paper's settings."""
    settings = calibration_settings(kind)
    del settings["bounds"]
    return tuple(fit_age_factors(contacts=load_contacts("China", bands=DECADES), **settings))


def _survey(people: Population, contacts: Contacts | None) -> Survey:
    """The tables for a user's ``contacts``. A lender that the user did not choose is warned of."""
    if contacts is None:
        contacts = survey_country(people)
        if own_country(people) is None:
            warn(survey_note(people), RatesWarning)
    return TrustedSurvey(adapted_contacts(contacts, people)) if isinstance(contacts, str) else contacts


def _standard_model(kind: str, people: Population, contacts: Contacts | None) -> Model:
    (disease, r0), factors = _disease_and_r0(str(kind)), susceptibility(people.groups)
    survey, assumes = _survey(people, contacts), "COVID-19's susceptibility by age"
    return survey_model(disease, people, survey, r0=r0, factors=factors, name="standard", assumes=assumes)


def _survey_based_model(kind: str, people: Population, contacts: Contacts | None) -> Model:
    if contacts is None and (country := own_country(people)):
        tables = {name: load_contacts(country, bands=people.groups, setting=name) for name in SETTINGS}
        contacts = TrustedSurvey(tables)
    disease, r0 = _disease_and_r0(str(kind))
    factors = dict(zip(DECADES, china_age_factors(kind), strict=True))
    survey, assumes = _survey(people, contacts), "COVID-19's cases by age in China"
    return survey_model(disease, people, survey, r0=r0, factors=factors, assumes=assumes)


def _own_disease_model(
    disease: Disease, people: Population, contacts: Contacts | None, r0: float | None, by_age: ByGroup | None
) -> Model:
    if r0 is None:
        raise ValueError(
            "r0 is missing, and a survey cannot tell how catching a disease is; give it, as in r0=1.4."
        )
    factors = per_group(1 if by_age is None else by_age, people.groups, "susceptibility", NON_NEGATIVE, 1)
    survey, assumes = _survey(people, contacts), "all ages equally susceptible" if by_age is None else ()
    return survey_model(disease, people, survey, r0=r0, factors=factors, name="survey", assumes=assumes)


def country_model(
    place: str | Population,
    kind: str | Disease = "seir",
    *,
    rates: str | None = None,
    contacts: Contacts | None = None,
    r0: float | None = None,
    susceptibility: ByGroup | None = None,
) -> Model:
    """A model of any country, or of your own population.

    Args:
        place: A country, or a population. The standard rates take any age bands; the other sets need
            the papers' nine.
        kind: "seir", "sir" or "sis" is COVID-19, with that paper's durations and R0. A disease of your
            own gets the place's contact survey and nothing of COVID-19's: give ``r0``, and no ``rates``.
        rates: "standard" is the place's contact survey times Davies et al.'s susceptibility by age,
            and comes nearest to serosurveys. "published" is the author's fit to China's cases, and
            "refitted" is the fit that is nearest to proportionate mixing; both reach the population by
            the papers' transfer of β. "survey-based" puts age factors fitted to China's cases on the
            place's survey. Without ``rates`` you get the refitted ones, and a ``RatesWarning``.
        contacts: The survey. A country's name borrows that country's, adapted to the population; a
            table is only rebinned and made reciprocal. By default a country has its own. Any other
            population, whatever its name, borrows that of the large country with the most similar ages,
            with a ``RatesWarning`` that says so.
        r0: The rates are scaled to it. By default it is the paper's.
        susceptibility: For a disease of your own, how easily a contact infects each age, relative to 1.

    A model from a country's survey knows the settings "home", "work", "school" and "community", so a
    policy can close them. For a survey of your own, give a dict with a table for each setting.

    >>> import epistrata as ep
    >>> ep.country_model("Kenya", rates="standard")
    <SEIR model: Kenya, standard rates, R0 = 2.95; assumes COVID-19's susceptibility by age>
    >>> closed = ep.Policy("schools closed", settings={"school": 0})
    >>> influenza = ep.country_model("Kenya", ep.SEIR(latent_days=1, infectious_days=2), r0=1.4)
    >>> influenza.under(closed)
    <SEIR model: Kenya, survey rates, R0 = 1.22; assumes all ages equally susceptible>
    """
    people = place if isinstance(place, Population) else load_population(place)
    if isinstance(kind, Disease):
        if rates is not None:
            raise ValueError(
                f"rates={rates!r} has COVID-19's pattern by age, but the disease is your own; leave rates "
                "out. To keep that pattern, give susceptibility=ep.susceptibility(bands)."
            )
        return _own_disease_model(kind, people, contacts, r0, susceptibility)
    if susceptibility is not None:
        raise ValueError(
            f"susceptibility has no use with {kind!r}, whose rates have COVID-19's pattern by age; "
            "give a disease in its place, such as ep.SEIR(4.6, 5), and r0."
        )
    chosen = "refitted" if rates is None else one_of(rates, RATES, "The set of rates")
    if chosen == "standard":
        model = _standard_model(kind, people, contacts)
    elif chosen == "survey-based":
        model = _survey_based_model(kind, people, contacts)
    elif contacts is not None:
        raise ValueError(
            f"contacts has no use with rates={chosen!r}; add rates='standard' or rates='survey-based'."
        )
    else:
        model = (refitted_model if chosen == "refitted" else published_model)(kind, people)
    if rates is None:
        warn(
            "No rates were named, so this model has the refitted ones, which put far too many of the "
            "infections among the old. The choice matters: give rates='standard' for a real place, or "
            "rates='refitted' to keep this result.",
            RatesWarning,
        )
    return model if r0 is None else model.with_r0(r0)
