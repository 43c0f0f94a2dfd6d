"""What a question takes for granted of a disease. Where that fails, the refusal says why."""

from __future__ import annotations

from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from ..solver.flows import reachable
from .ages import age_span
from .checks import FRACTION, Array, instance, warn
from .compartments import Disease, flow_table, kind_of
from .groups import SEPARATOR, ByGroup, Groups, per_group

if TYPE_CHECKING:
    from .model import Model


class AgeingWarning(UserWarning):
    """Births enter age bands, though nobody moves from one band to the next."""


def check_disease(disease: Disease, groups: Groups) -> None:
    """Refuse rates that do not fit the groups, and warn of births into every age band."""
    instance(disease, Disease, "disease", "ep.SEIR(latent_days=4.6, infectious_days=5)")
    births = flow_table(disease, groups).births
    for group in compress(groups, births > 0):
        if (span := age_span(group.partition(SEPARATOR)[0])) and span[0] > 0:
            warn(
                f"birth_rate puts newborns into the age band {group!r}, and nobody ages in this model. So an "
                "endemic disease is about as common in the old as in children. Trust the totals only, or "
                "use groups that are not ages.",
                AgeingWarning,
            )
            return


def require_final_size(model: Model) -> None:
    """Refuse a model whose epidemic does not end for lack of susceptible people."""
    if model.system.renews.any():
        raise ValueError(
            f"This {kind_of(model.disease)} model keeps making people susceptible, by recovery, waning or "
            "births, so it has no final size; leave those out, or see simulate and endemic_equilibrium."
        )
    shape = model.disease.table.shape
    for source, target in shape.flows:
        if source in shape.susceptible:
            raise ValueError(
                f"The flow from {source!r} to {target!r} takes susceptible people away, so the final size "
                "depends on the day on which the epidemic begins; leave that flow out, or use simulate."
            )


def immune_shares(model: Model, immune: ByGroup) -> Array:
    """The argument ``immune``, checked, for a question that begins with no cases."""
    shares, table = per_group(immune, model.population.groups, "immune", FRACTION, 0), model.system.table
    if shares.any():
        model.disease.table.warn_if_vaccine_is_unused()
    if shares.any() and table.is_case[table.immune]:
        raise ValueError(
            f"immune puts people into {model.disease.table.immune!r}, from which they can become infectious; "
            "name another compartment with ep.Compartments(..., immune=)."
        )
    return shares


def require_endemic_state(model: Model) -> None:
    """Refuse a model in which people pile up where they are never infected again."""
    table, groups, shape = model.system.table, model.population.groups, model.disease.table.shape
    paths = reachable((np.maximum(table.transitions, 0) + table.transmissions).swapaxes(1, 2) > 0)
    is_immune_by_nature = ~paths[:, 0, table.is_case].any(axis=1, keepdims=True)
    dead_ends = paths[:, 0] & ~paths[:, :, table.is_case].any(axis=2) & ~is_immune_by_nature
    for group, compartment in np.argwhere(dead_ends):  # the first, if any
        raise ValueError(
            f"The group {groups[group]!r} runs out of susceptible people, since nobody in "
            f"{shape.names[compartment]!r} is ever infected again. Give the disease births or a way back "
            "(as in ep.SIS, or immune_days), or use simulate to see how the epidemic ends."
        )
