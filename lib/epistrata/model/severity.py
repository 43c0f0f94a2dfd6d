"""How infections turn into hospital stays and deaths."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..paths import DATA
from .ages import DECADES, years_in
from .checks import DAY, FRACTION, Array, number, one_of
from .groups import ByGroup, Groups, freeze, per_group
from .population import Population, checked_population

_SHARES = ("fatal", "hospitalised", "critical")
CURVES = ("verity", "levin")
"""The curves of fatality by age that ``covid_severity`` knows."""
# Levin et al. (2020): log10 of the percentage of infections that are fatal is linear in age.
_LEVIN_INTERCEPT, _LEVIN_SLOPE = -3.27, 0.0524
_LEVIN_CEILING = 0.283  # ours, reached at 90: the line itself would pass 100 % at the age of 101


@dataclass(frozen=True)
class Severity:
    """Shares by group, and fixed delays and stays in days. None of it feeds back on the epidemic.

    Args:
        fatal: The share of infections that end in death.
        hospitalised: The share of infections admitted to hospital.
        critical: The share of those admitted who need intensive care.
        admission_delay: From infection to admission.
        death_delay: From infection to death.
        ward_days: The stay of a patient who needs no intensive care.
        critical_ward_days: A critical patient's stay on the ward, before intensive care.
        icu_days: The stay in intensive care.
    """

    fatal: ByGroup
    hospitalised: ByGroup
    critical: ByGroup
    _: KW_ONLY
    admission_delay: float = 10
    death_delay: float = 23
    ward_days: float = 8
    critical_ward_days: float = 6
    icu_days: float = 10

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            check, rule = (freeze, FRACTION) if name in _SHARES else (number, DAY)
            object.__setattr__(self, name, check(getattr(self, name), name, rule))

    def terms(self, groups: Groups) -> dict[str, list[tuple[float, Array]]]:
        """Each measure as a sum of weight × (infections up to ``lag`` days ago), in ``(lag, weight)`` pairs.

        A bed holds those infected between two lags, so it is the difference of two terms.
        """
        fatal, admitted, critical = (
            per_group(getattr(self, name), groups, name, FRACTION) for name in _SHARES
        )
        critical = admitted * critical
        arrival = self.admission_delay
        transfer = arrival + self.critical_ward_days
        return {
            "deaths": [(self.death_delay, fatal)],
            "admissions": [(arrival, admitted)],
            "ward": [
                (arrival, admitted),
                (arrival + self.ward_days, critical - admitted),
                (transfer, -critical),
            ],
            "icu": [(transfer, critical), (transfer + self.icu_days, -critical)],
        }


@cache
def _verity() -> pd.DataFrame:
    return pd.read_csv(DATA / "severity.csv", index_col=0) / 100


def _averaged(curve: str, people: Population) -> pd.DataFrame:
    """Age band × share: a curve's values at each year of age, averaged over the people in each band."""
    bands, decades = years_in(people=people.age_bands, table=_verity().index)
    fatal, hospitalised, critical = _verity().to_numpy().T @ decades
    ages = np.arange(len(fatal))
    if curve == "levin":
        admissions_per_death = np.maximum(hospitalised / fatal, 1)
        fatal = np.minimum(10 ** (_LEVIN_INTERCEPT + _LEVIN_SLOPE * ages) / 100, _LEVIN_CEILING)
        hospitalised = admissions_per_death * fatal
    everybody = bands * people.by_year(len(ages))
    patients = everybody * np.maximum(hospitalised, np.finfo(float).eps)  # Verity admits nobody under 10
    shares = {
        "fatal": everybody @ fatal / everybody.sum(axis=1),
        "hospitalised": everybody @ hospitalised / everybody.sum(axis=1),
        "critical": patients @ critical / patients.sum(axis=1),
    }
    return pd.DataFrame(shares, people.age_bands)


def covid_severity(curve: str = "verity", *, people: Population | None = None, **changes: Any) -> Severity:
    """The severity of COVID-19 in 2020, by age.

    Args:
        curve: "verity" is the table of Verity et al. (2020) by decade, with intensive care from Ferguson
            et al. (2020). "levin" is the steeper fatality of Levin et al. (2020). It keeps the table's
            admissions for each death at every age, so hospital figures rise and fall with the deaths.
            Levin's comes nearer to the ages of the dead in rich countries, and Verity's elsewhere.
        people: The population, in any age bands, over whose ages the curve is averaged. Without it, the
            bands are the papers' nine, and ages within them are the world's.
        changes: They replace any arguments of ``Severity``.

    >>> import epistrata as ep
    >>> levin = ep.covid_severity("levin", people=ep.load_population("Italy"))
    >>> print(f"{ep.covid_severity().fatal['80+']:.1%} and {levin.fatal['80+']:.1%}")
    7.8% and 16.8%
    """
    curve = one_of(curve, CURVES, "The curve of fatality")
    if people is not None:
        shares = _averaged(curve, checked_population(people, "people"))
    elif curve == "verity":
        shares = _verity()
    else:
        shares = _averaged(curve, Population(dict.fromkeys(DECADES, 1)))
    return Severity(**(dict(shares.items()) | changes))
