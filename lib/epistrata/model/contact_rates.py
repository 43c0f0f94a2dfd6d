"""The forms in which a user gives contact rates."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .ages import years_in
from .checks import NON_NEGATIVE, Array, warn
from .groups import Groups, square
from .population import Population

Rates: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
"""A matrix, or a matrix for each setting in which contacts happen."""

# The ratio of imbalances that counts as evidence. Of Prem et al.'s 187 matrices, it flags 130 when
# they are transposed, and Monaco's alone when they are not.
_FAR_BETTER = 4
_ROUNDING = 1e-9


class SurveyWarning(UserWarning):
    """A contact survey was given where the papers' β belongs, or the wrong way round."""


def by_setting(rates: Rates, groups: Groups, name: str) -> tuple[tuple[str, ...], Array]:
    """The names of the settings, if any, and the checked rates as setting × infected × by whom."""
    if not isinstance(rates, Mapping):
        return (), square(rates, groups, name, NON_NEGATIVE)[None]
    if not rates or not all(isinstance(setting, str) for setting in rates):
        raise ValueError(f"{name} has the keys {list(rates)}; give a matrix, or name a setting for each.")
    parts = [square(part, groups, f"{name}[{setting!r}]", NON_NEGATIVE) for setting, part in rates.items()]
    return tuple(rates), np.array(parts)


def named(settings: tuple[str, ...], rates: Array) -> Rates:
    """The reverse of ``by_setting``."""
    return dict(zip(settings, rates, strict=True)) if settings else rates[0]


def warn_of_survey(rates: Rates) -> None:
    """Warn of a table with the axes that every loaded, read or rebinned survey has. Scaling keeps them."""
    for table in rates.values() if isinstance(rates, Mapping) else [rates]:
        if isinstance(table, pd.DataFrame) and {table.index.name, table.columns.name} & {
            "reporter",
            "contact",
        }:
            warn(
                "contact_rates looks like a contact survey, which counts the contacts of each person who "
                "reports. Model takes it for the papers' β and multiplies it by the ratios of the groups' "
                "sizes, which heaps infections on small groups. Use ep.survey_model(disease, people, "
                "contacts, r0=...) instead.",
                SurveyWarning,
            )
            return


def _imbalance(contacts: Array, reporters: Array) -> float:
    """How far the two ends of the contacts disagree, from 0 to 1: the squared Hellinger distance."""
    pairs = reporters[:, None] * contacts
    return float(np.sum((np.sqrt(pairs) - np.sqrt(pairs.T)) ** 2) / (2 * pairs.sum()))


def _sign_of_transposing(table: pd.DataFrame, people: Population) -> str | None:
    """Why a survey seems to have the contacts in its rows, if it does.

    Every contact has two ends, so Nᵢ Cᵢⱼ should be near Nⱼ Cⱼᵢ. Where the bands are of similar size,
    that holds either way round, and only the names of the axes can tell.
    """
    is_named_so = (table.index.name, table.columns.name) == ("contact", "reporter")
    by_name = "its rows are named 'contact' and its columns 'reporter'" if is_named_so else None
    rows, columns = years_in(contacts=table.index, columns=table.columns)
    overlap = rows @ columns.T > 0
    if overlap.sum() > min(overlap.shape):  # the axes have different bands, so no pair has both its ends
        return by_name
    contacts = table.to_numpy(float)[:, overlap.argmax(axis=1)]
    if np.allclose(contacts, contacts.T, atol=0):
        return None
    sizes = rows @ people.by_year(rows.shape[1])
    as_given, transposed = _imbalance(contacts, sizes), _imbalance(contacts.T, sizes)
    if as_given > _FAR_BETTER * transposed + _ROUNDING:
        return (
            "the two ends of its contacts balance far better the other way round, unless it comes from a "
            "very different population"
        )
    return by_name if transposed <= _FAR_BETTER * as_given + _ROUNDING else None


def warn_if_transposed(survey: pd.DataFrame | Mapping[str, pd.DataFrame], people: Population) -> None:
    """Warn of a checked survey, or of one setting's table, that seems to be the wrong way round."""
    for setting, table in survey.items() if isinstance(survey, Mapping) else [("", survey)]:
        if sign := _sign_of_transposing(table, people):
            warn(
                f"The contact survey{f' of {setting!r}' if setting else ''} looks transposed: {sign}. A row "
                "must be the person who reports, and a column the contact, but some sources print it the "
                "other way. If this one does, swap the rows and columns: contacts.T in Python.",
                SurveyWarning,
            )
            return
