"""The rule by which tools/compare_release.py tells a moved figure from rounding."""

import math
import sys
from pathlib import Path

import polars as pl
import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "tools"))

from comparison.differences import compare

NOTIONAL = 1e8  # so the floor of money is 1e-5


def compared(old, new, view="valuations"):
    return compare({view: pl.DataFrame(old)}, {view: pl.DataFrame(new)}, NOTIONAL)


@pytest.mark.parametrize(
    ("column", "old", "new", "differences", "within_floor"),
    [
        ("pv", 1e6, 1e6 + 0.9e-3, 0, 0),
        ("pv", 1e6, 1e6 + 1.1e-3, 1, 0),
        ("pv", 0.0, 0.9e-5, 0, 1),
        ("pv", 0.0, 1.1e-5, 1, 0),
        ("zero_rate", 0.03, 0.03 + 1e-10, 1, 0),
        ("zero_rate", 0.0, 1e-14, 0, 1),
        ("pv", math.nan, math.nan, 0, 0),
        ("pv", None, None, 0, 0),
        ("pv", 1.0, math.nan, 1, 0),
        ("pv", math.nan, 1.0, 1, 0),
        ("pv", math.inf, 1.0, 1, 0),
        ("pv", None, 0.0, 1, 0),
        ("pv", 0.0, None, 1, 0),
    ],
)
def test_a_figure_passes_within_the_tolerance_or_the_floor(
    column, old, new, differences, within_floor
):
    found = compared(*({"book": ["a", "b"], column: [x, 5.0]} for x in (old, new)))
    assert len(found.differences) == differences
    assert sum(found.within_floor.values()) == within_floor


def test_a_difference_is_sized_and_shown_with_its_row():
    old = {"book": ["a", None, None], "confidence": [0.9, 0.9, 0.99], "value": [1000.0, 5.0, 10.0]}
    new = {"book": [None, None, "a"], "confidence": [0.99, 0.9, 0.9], "value": [11.0, 5.0, 1000.0]}
    assert compared(old, new, "risk_measures").differences == [
        "risk_measures.value: 1 of 3 figures differ, by up to 1.0e-01 of the figure and 1.0e-03 of "
        "the column's largest\n    10.0 became 11.0 at book=None, confidence=0.99"
    ]


def test_a_missing_row_is_zero_only_where_negligible_rows_are_dropped():
    one = {"trade_id": ["a"], "value": [3.0]}
    negligible, material = ({"trade_id": ["a", "b"], "value": [3.0, x]} for x in (2e-6, 0.5))
    assert compared(negligible, one, "sensitivities").differences == []
    assert "0.5 became 0.0" in compared(material, one, "sensitivities").differences[0]
    assert "0.0 became 0.5" in compared(one, material, "sensitivities").differences[0]
    assert "1 rows only the release has" in compared(negligible, one).differences[0]
    assert "1 rows are new" in compared(one, negligible).differences[0]


def test_a_repeated_row_and_a_changed_word_differ():
    assert len(compared({"verdict": ["pass"]}, {"verdict": ["pass", "pass"]}).differences) == 1
    assert len(compared({"verdict": ["pass"]}, {"verdict": ["reject"]}).differences) == 2


def test_additions_and_run_ids_pass_and_removals_do_not():
    small = {"kva": pl.DataFrame({"run_id": [1], "value": [2.0]})}
    large = {
        "kva": pl.DataFrame({"run_id": [7], "value": [2.0], "is_complete": [True]}),
        "run_stages": pl.DataFrame({"stage": ["risk"]}),
    }
    grown = compare(small, large, NOTIONAL)
    assert (grown.differences, grown.additions) == ([], ["run_stages", "kva.is_complete"])
    assert compare(large, small, NOTIONAL).differences == [
        "kva.is_complete: the column was removed",
        "run_stages: the view was removed",
    ]
