"""`tailbook indifference`, on the example file."""

import json

import pytest

from support import ROOT
from support.workspaces import tailbook
from tailbook import api

EXAMPLE = ROOT / "examples/indifference.toml"


def test_the_reference_values_through_the_command():
    (row,) = json.loads(tailbook("indifference", EXAMPLE, "--format", "json").stdout)
    assert (row["price"], row["small_deal"]) == pytest.approx((0.44434119, 0.44428697), abs=5e-9)
    assert row["hurdle_rate"] == pytest.approx(0.118764, abs=5e-7)
    assert row["largest_size"] == pytest.approx(33.4756, abs=5e-5)
    assert row["payoff"] == pytest.approx(0.5 / 1.03)
    assert row["payoff"] + row["hedge"] + row["capital"] == pytest.approx(row["price"])
    refused = tailbook("indifference", EXAMPLE, "--size", "-34")
    assert refused.returncode == 2
    assert "The largest that fits is 33.4756" in refused.stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.01, 0.09", "0.02, 0.09", "must be symmetric"),
        ("0.09", "0.0025", "instrument 2 has no risk beyond"),
        ("variance = 0.02", "variance = 0.001", "need a variance of at least"),
        ("-0.012, ", "", "must have 2 numbers"),
    ],
)
def test_impossible_moments_are_refused(tmp_path, old, new, message):
    (tmp_path / "d.toml").write_text(EXAMPLE.read_text().replace(old, new))
    with pytest.raises(api.InputError, match=message):
        api.indifference(tmp_path / "d.toml")
