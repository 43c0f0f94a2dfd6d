"""The ledger: every printed result beside ours, with a computed status."""

from typing import Any

import pandas as pd

from .printed import PAPERS, all_printed
from .recomputed import Recomputed, Table, recompute

_NEAREST = "Many policies give R0 = 1: compared with the nearest that does"
# Remarks on where a value comes from, or on a difference for which no rerun is known. They set no status.
_REMARKS = {
    "Matrix B": "Compared with the author's stored fit: the data do not determine the matrix",
    "first answer": _NEAREST,
    "second answer": _NEAREST,
    "10-19, per head": "A slip that no rerun gives: 1.2 / 11.6 is 0.103",
    "Figure 3a, peak day": "No cause found; perhaps a round figure read off the plot",
    "deaths at a fatality of 0.6 %": "The text says 'around', and gives no population; we use 2019's",
}


def _cell(table: Table, row: str, column: str) -> float:
    frame = table if isinstance(table, pd.DataFrame) else pd.Series(table).to_frame("value")
    return float(frame.at[row, column]) if row in frame.index and column in frame else float("nan")


def judge(claim: Any, item: Recomputed) -> dict[str, Any]:
    """One row of the ledger, from a row of ``all_printed`` and the recomputed item."""

    def value(table: Table) -> float:
        return _cell(table, claim.row, claim.column) * claim.scale

    def agrees(table: Table) -> bool:
        return bool(abs(value(table) - claim.value) <= claim.tolerance * (1 + 1e-9))

    name, digits = claim.row + f", {claim.column}" * (claim.column != "value"), claim.decimals + 2
    cause = next((cause for cause, rerun in item.reruns.items() if agrees(rerun)), None)
    subject = "" if name.endswith("R0") else name.partition(",")[0]
    remark = next((_REMARKS[key] for key in (name, subject, claim.item) if key in _REMARKS), None)
    if agrees(item.values):
        status, reason = "match", remark or ""
    elif cause:
        status, reason = "explained", f"{cause}. A rerun gives {value(item.reruns[cause]):.{digits - 1}f}"
    else:
        status, reason = "unexplained", remark or "No cause found"
    return {
        "paper": PAPERS[claim.paper],
        "item": claim.item,
        "quantity": f"{name} ({claim.unit})" if claim.unit else name,
        "published": claim.value,
        "reproduced": round(value(item.values), digits),
        "tolerance": claim.tolerance,
        "status": status,
        "reason": reason,
    }


def ledger() -> pd.DataFrame:
    """A row for every number that the three texts report as a result.

    The status is "match" within 0.02 points, or half a unit of the last printed digit where that is
    coarser or the number is no percentage; "explained" if a rerun with the stated cause matches; and
    "unexplained" otherwise.
    """
    items = {(item.paper, item.item): item for item in recompute()}
    return pd.DataFrame(
        [judge(claim, items[claim.paper, claim.item]) for claim in all_printed().itertuples()]
    )
