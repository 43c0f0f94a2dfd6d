"""The status of every printed number, and what the documents say of them."""

from pathlib import Path

import pandas as pd
import pytest

from epistrata.replication import compare, ledger, printed

ROOT, KEY = Path(__file__).parents[1], ["paper", "item", "quantity"]


@pytest.fixture(scope="module")
def claims():
    return ledger()


def test_no_status_changes(claims):
    """Every row that is not in differences.csv matches. Edit that file only for a change that you mean."""
    expected = pd.read_csv(ROOT / "tests" / "differences.csv").to_numpy().tolist()
    assert claims.loc[claims.status != "match", [*KEY, "status"]].to_numpy().tolist() == expected


def test_every_printed_number_is_recomputed_once_and_judged_by_its_tolerance(claims):
    assert list(claims) == [*KEY, "published", "reproduced", "tolerance", "status", "reason"]
    assert len(claims) == len(pd.read_csv(ROOT / "data" / "printed.csv")) > 200
    assert claims.reproduced.notna().all() and not claims.duplicated(KEY).any()
    gap = (claims.reproduced - claims.published).abs() / claims.tolerance
    assert (gap[claims.status == "match"] <= 1.01).all() and (gap[claims.status != "match"] >= 0.99).all()
    assert claims.reason[claims.status == "explained"].str.contains("A rerun gives").all()


@pytest.mark.parametrize("page", ["README.md", "docs/replication.md"])
def test_the_documents_give_the_current_counts(claims, page):
    counts, words = claims.status.value_counts(), " ".join((ROOT / page).read_text(encoding="utf-8").split())
    assert f"{len(claims)} " in words
    assert all(f"{count} " in words for count in counts)


def test_compare_shows_our_value_the_printed_one_and_their_difference():
    table = compare("seir", "Table 1", printed("seir", "Table 1") + 0.01)
    assert table.loc["Germany", "removed (%)"].tolist() == [92.77, 91.77, 1]
