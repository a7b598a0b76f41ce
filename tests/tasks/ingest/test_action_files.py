"""Splits and dividends as providers and people write them."""

from datetime import date

import pytest

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest.reader import read_tables
from tailbook.tasks.inputs.options import ReadOptions


def read(text, **options):
    (table,) = read_tables("file.csv", text.encode(), ReadOptions(**options))
    return table


@pytest.mark.parametrize(
    ("written", "split"),
    [
        ("10", 10),
        ("10:1", 10),
        ("3/2", 1.5),
        ("1-for-10", 0.1),
        ("4 For 1", 4),
        ("1.000000/20.000000", 0.05),
        ("0.0", None),
    ],
)
def test_a_split_is_new_shares_for_one_old(written, split):
    table = read(f"Ticker,Ex-Date,Split Ratio\nacme,2024-06-10,{written}\n")
    assert table.kind.name == "corporate_actions"
    assert table.rows.drop("line").rows() == [(date(2024, 6, 10), "ACME", split, None)]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("10:01,", "'10:01' is not new shares for one old"),
        ("5%,", "'5%' is not new shares"),
        ("-2,", "'-2' is not new shares"),
        ("2:0,", "'2:0' is not new shares"),
        (",-1.5", "the dividend -1.5 is negative"),
        (",", "neither a split nor a dividend"),
    ],
)
def test_what_is_no_action_is_refused_by_its_line(cells, message):
    with pytest.raises(InputError, match=f"line 2.*{message}"):
        read(f"date,symbol,split,dividend\n2024-06-10,ACME,{cells}\n")


def test_a_split_and_a_dividend_of_one_day_are_one_row():
    table = read("date,symbol,split,dividend\n2024-06-10,ACME,2,\n2024-06-10,ACME,,0.25\n")
    assert table.rows["split", "dividend"].rows() == [(2, 0.25)]


def test_a_download_of_prices_with_their_actions_is_read_as_prices():
    text = "Date,Symbol,Close,Dividends,Stock Splits\n2024-06-10,ACME,120.5,0.0,10.0\n"
    assert read(text).kind.name == "prices"
    assert read(text, kind="corporate_actions").rows["split"].to_list() == [10]
