"""Reading tailbook.toml."""

import re

import pytest

from tailbook import api
from tailbook.tasks.settings import Settings, read_settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sabr]\nshfit = 0.01", "unknown key `sabr.shfit`; did you mean `shift`?"),
        ("[sabr]\nbeta = 1.5", "`sabr.beta` is 1.5"),
        ("[sabr]\nbeta = nan", "`sabr.beta` is nan"),
        ("[scenarios]\nmethods = ['sabr']", "`scenarios.methods` (entry 1): 'sabr' is not one of"),
        ("[scenarios]\nwindow = 60", "60 scenarios have no tail at 99.00%"),
        ("calendar = 'MARS'", "unknown calendar 'MARS'"),
        ("base_currency = 'SEK'", "add a [currencies.SEK] section"),
        ("[currencies.SEK]\ncalendar = 'SE'", "`currencies.SEK.index` is required"),
        ("[sabr\n", "line 1"),
        ("[schedule]\ncron = 'often'", "is not a cron line"),
        ("[[sources]]\npath = '{day}.csv'", "{day} is repeated, or is not one of date"),
    ],
)
def test_bad_settings_name_their_key(tmp_path, text, message):
    (tmp_path / "tailbook.toml").write_text(text)
    with pytest.raises(api.InputError, match=re.escape(message)):
        read_settings(tmp_path / "tailbook.toml")


def test_a_built_in_currency_takes_single_changes():
    convention = Settings(
        currencies={"EUR": {"index": "euribor3m", "float_months": 3}}
    ).conventions["EUR"]
    assert (convention.index, convention.float_months, convention.calendar) == (
        "EURIBOR3M",
        3,
        "TARGET",
    )
