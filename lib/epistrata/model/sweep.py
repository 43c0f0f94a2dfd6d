"""Many models through one scenario, keeping only the summaries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from itertools import groupby, islice
from typing import Any

import numpy as np
import pandas as pd

from ..solver.calls import Batch, solve
from .checks import Array, instance
from .compartments import flow_table
from .groups import ByGroup
from .model import Model, checked_model, stacked_contacts
from .parallel import map_in_order
from .run import SUMMARY
from .scenario import TOLERANCE, Scenario

_RATES_PER_BATCH = 20_000


def _batches(models: Iterable[Model], options: dict[str, Any]) -> Iterator[tuple[Scenario, Batch]]:
    """Stack neighbouring models that can share a scenario."""
    checked = (checked_model(model, "An entry of models") for model in models)
    kinds = groupby(checked, lambda m: (m.population.groups, m.settings, m.disease.table.shape))
    for (groups, _, _), alike in kinds:
        scenario = None
        while batch := list(islice(alike, 1 + _RATES_PER_BATCH // max(len(groups), 9) ** 2)):
            scenario = scenario or batch[0].scenario(**options)
            diseases = {id(model.disease): model.disease for model in batch}
            rates = {key: scenario.layout.rates(flow_table(each, groups)) for key, each in diseases.items()}
            yield scenario, Batch(np.array([rates[id(m.disease)] for m in batch]), *stacked_contacts(batch))


def _summarise(job: tuple[Scenario, Batch]) -> Array:
    scenario, batch = job
    runs, _ = solve(scenario.course, batch, TOLERANCE)
    ends = np.vecdot(scenario.layout.by_row(runs.states), batch.shares[:, None])
    removed, infected = ends @ scenario.layout.removed, ends[:, -1]
    return np.column_stack([runs.progress["peak"], runs.progress["peak_day"], removed, infected])


def sweep(
    models: Iterable[Model] | Mapping[Any, Model],
    days: float = 540,
    *,
    infectious: ByGroup = 1e-5,
    executor: Executor | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Simulate each model, on all cores, and return ``peak, peak_day, removed, infected``.

    The keys of a dict become the row labels. ``options`` are the rest of ``Model.simulate``'s.
    A ``concurrent.futures`` executor, such as Dask's, gives the same results elsewhere.

    >>> import epistrata as ep
    >>> model = ep.published_model("seir", "Germany")
    >>> ep.sweep({r0: model.with_r0(r0) for r0 in (2, 3)}).peak.round(2).to_dict()
    {2: 0.08, 3: 0.15}
    """
    labels = None
    if isinstance(models, Mapping):
        labels, models = pd.Index(list(models)), models.values()
    instance(models, Iterable, "models", "[model.with_r0(r0) for r0 in (1.5, 2, 3)]")
    batches = _batches(models, {"days": days, "infectious": infectious, **options})
    rows = np.concatenate([np.empty((0, len(SUMMARY))), *map_in_order(_summarise, batches, executor)])
    return pd.DataFrame(rows, labels, list(SUMMARY))
