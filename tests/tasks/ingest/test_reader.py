"""Files as people save them."""

import csv
import gzip
import io
import json
import re
import zipfile
from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from support.workspaces import query, tailbook
from tailbook import api
from tailbook.tasks.ingest import limits
from tailbook.tasks.ingest.reader import read_tables
from tailbook.tasks.inputs.options import read_options

RATES = "date,currency,tenor,rate\n2024-01-02,USD,1Y,0.05\n2024-01-02,USD,2Y,0.045\n"
TRADE = "trade_id,book,product,currency,notional,side,expiry,maturity,strike\n"
DAY = date(2024, 1, 2)


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    (table,) = read_tables("f.csv", content, read_options(**options))
    return table


def rows_of(content, *columns, **options):
    return read(content, **options).rows.select(columns).rows()


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for line, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(line, 0, row)
    return content.getvalue()


DATE_STYLES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%b-%y",
    "%B %d, %Y",
    "%Y-%m-%d 17:00:00",
    "serial",
]
SPELLINGS = {
    "1M": ["1M", "1Mo", "1 month"],
    "1Y": ["1Y", "12M", "1 yr"],
    "18M": ["18m", "1Y6M"],
    "10Y": ["10 Yr", "10 Years"],
}


@st.composite
def dialects(draw):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    date_style, mark = pick(*DATE_STYLES), pick(".", ",")
    thousands = pick("", " ", "'", "," if mark == "." else ".")
    separator, encoding = (
        pick(",", ";", "\t", "|"),
        pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"),
    )
    case, pad, ending = pick(str, str.upper, str.title), pick("", " "), pick("\n", "\r\n", "\r")
    quoting, trailing = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), pick([], [""])
    title, footer = pick([], [["Rates für Zürich"], []]), pick([], [[], ["Source: the desk"]])
    order = pick(list, lambda rows: rows[::-1])

    def cell(value):
        if isinstance(value, date):
            return (
                str((value - date(1899, 12, 30)).days)
                if date_style == "serial"
                else value.strftime(date_style)
            )
        if isinstance(value, float):
            return f"{value:,.6f}".translate({ord(","): thousands, ord("."): mark})
        return pick("#N/A N/A", "N/A", ".", "") if value is None else value

    def write(header, rows):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
        body = [
            [case(name) for name in header],
            *([cell(value) for value in row] for row in order(rows)),
        ]
        writer.writerows(
            [*title, *([pad + text + pad for text in row] + trailing for row in body), *footer]
        )
        return text.getvalue().encode(encoding)

    return write


@settings(max_examples=150, derandomize=True, deadline=None)
@given(write=dialects(), data=st.data(), is_wide=st.booleans(), in_percent=st.booleans())
def test_rates_come_back_from_any_dialect(write, data, is_wide, in_percent):
    # The 13th settles whether the day or the month comes first.
    days = [
        date(2024, 1, 13) + timedelta(step)
        for step in sorted(data.draw(st.sets(st.integers(1, 400), max_size=4)) | {0})
    ]
    quotes = st.integers(-9000, 90_000).map(lambda n: n / 1e6)
    table = {
        (day, tenor): data.draw(quotes if tenor == "1M" else quotes | st.none())
        for day in days
        for tenor in SPELLINGS
    }
    written = {key: rate and rate * (100 if in_percent else 1) for key, rate in table.items()}
    names = {tenor: data.draw(st.sampled_from(spellings)) for tenor, spellings in SPELLINGS.items()}
    if is_wide:
        content = write(
            ["Date", "Ccy", *names.values()],
            [[day, "usd", *(written[day, t] for t in names)] for day in days],
        )
    else:
        content = write(
            ["As Of", "Ccy", "Term", "Swap Rate"],
            [[day, "usd", names[t], rate] for (day, t), rate in written.items()],
        )
    ours = rows_of(
        content, "date", "currency", "tenor", "rate", unit="percent" if in_percent else None
    )
    assert sorted(ours) == sorted(
        (day, "USD", t, rate) for (day, t), rate in table.items() if rate is not None
    )


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    write=dialects(),
    notional=st.integers(-(10**12), 10**12),
    name=st.sampled_from(["NA", "007", "a;b,c", 'say "é"', "=1+1"]),
)
def test_trades_come_back_from_any_dialect(write, notional, name):
    header = [
        "Trade ID",
        "Portfolio",
        "Product",
        "Ccy",
        "Nominal",
        "Pay/Rec",
        "Start Date",
        "Maturity",
        "Strike",
        "closed",
    ]
    rows = [
        [
            name,
            "rates / eur",
            "IRS",
            "eur",
            notional / 100,
            "Pay",
            date(2024, 1, 13),
            date(2064, 2, 1),
            0.0125,
            None,
        ],
        ["b", "rates", "Swap", "EUR", 1e6, "REC", None, "10 Yr", "ATM + 25 bp", None],
    ]
    columns = (
        "trade_id",
        "book",
        "product",
        "notional",
        "side",
        "start",
        "maturity",
        "strike",
        "strike_from_atm",
    )
    assert set(rows_of(write(header, rows), *columns)) == {
        (
            name,
            "rates/eur",
            "swap",
            notional / 100,
            "payer",
            "2024-01-13",
            "2064-02-01",
            0.0125,
            False,
        ),
        ("b", "rates", "swap", 1e6, "receiver", None, "10Y", 0.0025, True),
    }


@pytest.mark.parametrize(
    ("text", "message", "options", "column", "expected"),
    [
        (
            RATES.replace("2024-01-02", "01/02/2024"),
            "'01/02/2024' on line 2 could have the day or the month first",
            {"date_order": "mdy"},
            "date",
            DAY,
        ),
        (
            RATES.replace("0.05", "5.25").replace("0.045", "4.5"),
            "line 2: the rate of 2024-01-02 USD 1Y reads as 525.00%",
            {"unit": "percent"},
            "rate",
            0.0525,
        ),
        (
            RATES + "2024-01-02,USD,12M,0.04",
            "lines 2 and 4: two different rows for 2024-01-02 USD 1Y",
            {"duplicates": "first"},
            "rate",
            0.05,
        ),
        (
            TRADE + 'a,b,swap,USD,"1,500",payer,,5Y,ATM',
            "'1,500' on line 2 could stand for decimals or for thousands",
            {"decimal": "point"},
            "notional",
            1500,
        ),
        (
            "date;symbol;close\n2024-01-02;X;1.500",
            "'1.500' on line 2 could stand for",
            {"decimal": "comma"},
            "close",
            1500,
        ),
        (
            "date,tenor,rate\n2024-01-02,1Y,0.05",
            "lacks the column currency",
            {"currency": "eur"},
            "currency",
            "EUR",
        ),
        (
            "date,USD,GBP\n2024-01-02,1.1,0.9",
            "column 'USD': say with",
            {"currency": "CHF"},
            "symbol",
            "CHFUSD",
        ),
        (
            (TRADE + "сделка,b,swap,USD,1,payer,,5Y,ATM").encode("cp1251"),
            "line 2: this is neither UTF-8",
            {"encoding": "cp1251"},
            "trade_id",
            "сделка",
        ),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(
    text, message, options, column, expected
):
    with pytest.raises(api.InputError, match=re.escape(message)) as refusal:
        read(text)
    assert f"--{next(iter(options)).replace('_', '-')}" in str(refusal.value)
    assert read(text, **options).rows[column][0] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("hello\nworld", "no header names the columns"),
        (RATES + "\n2024-02-30,USD,3Y,0.04", "line 5, column date: '2024-02-30' is not a date"),
        (RATES + "2024-01-02,USD,3Q,0.04", "line 4, column tenor"),
        (RATES + "2024-01-02,USD,500Y,0.04", "line 4, column tenor"),
        (RATES + "2024-01-02,,3Y,0.04", "line 4, column currency: it is empty"),
        (RATES + "2024-01-02,USD,3Y,1e999", "line 4, column rate"),
        (RATES + "2024-01-02,USD,3Y,#DIV/0!", "line 4, column rate"),
        (RATES + "2024-01-02,USD,3Y", "line 4: it has 3 cells and the header has 4"),
        (RATES + "2024-01", "line 4: it has 1 cells and the header has 4"),
        (RATES + "2024-01-02,USD,3Y,0,04", "line 4: it has 5 cells and the header has 4"),
        (RATES + '2024-01-02,"USD,3Y,0.04', "line 4: a quote is misplaced"),
        (
            RATES + '2024-01-02,USD,3Y,"0,04"',
            "has a decimal point, and '0,04' on line 4 a decimal comma",
        ),
        (RATES + "13/01/2024,USD,3Y,0.04\n01/13/2024,USD,4Y,0.04", "Write the dates one way"),
        (
            "date,ccy,tenor,mid,yield\n2024-01-02,USD,1Y,0.05,0.04",
            "both 'mid' and 'yield' could be the column rate",
        ),
        (
            "Date,EUSA2 Curncy,EUSA5 Curncy\n2024-01-02,3.1,3\n2024-01-03,3.2,x",
            "line 3, column EUSA5 Curncy: 'x' is not",
        ),
        ("Date,KO\n2024-02-30,60\n2024-03-01,61", "line 2, column date: '2024-02-30' is not"),
        ("Date,KO\n2024-01-02,x\n2024-01-03,61", "line 2, column KO: 'x' is not"),
        ("Date,XYZ12 Curncy\n2024-01-02,3.1", "column 'XYZ12 Curncy': this is not a tenor"),
        ("Date,EUSA2 Curncy\n2024-01-02,3,1", "line 2: '1' stands under no heading"),
        (TRADE + "a,total,swap,USD,1,payer,,5Y,ATM", "line 2, column book"),
        (
            TRADE + "a,b,bermudan,USD,1,payer,,5Y,ATM",
            "line 2, column product: 'bermudan' is not one of",
        ),
        (TRADE + "a,b,swap,USD,1,payer,,5Y,ATM+25", "line 2, column strike"),
        (
            TRADE + '"a\nb",b,swap,USD,1,payer,,5Y,ATM\nc,b,swap,USD,x,payer,,5Y,ATM',
            "line 4, column notional",
        ),
        (
            TRADE.strip() + ",B/S\na,b,swaption,USD,1,payer,1Y,5Y,ATM,Sell",
            "'B/S' says bought or sold",
        ),
    ],
)
def test_a_malformed_file_is_refused_with_its_place(text, message):
    with pytest.raises(api.InputError, match=re.escape(message)):
        read(text)


def test_units_come_from_the_value_the_heading_or_the_option():
    supplied = {"currency": "EUR", "date": DAY}
    assert rows_of(
        "tenor,rate\n1Y,5.1\n2Y,85bp\n3Y,(0.4%)", "rate", unit="percent", **supplied
    ) == [(0.051,), (0.0085,), (-0.004,)]
    assert rows_of("tenor,Rate (%)\n1Y,0.1", "rate", **supplied) == [(0.001,)]
    assert rows_of("tenor,rate\n,bp\n1Y,10", "rate", **supplied) == [(0.001,)]
    with pytest.raises(api.InputError, match="its rate is in percent, and --unit says bp"):
        read("tenor,Rate (%)\n1Y,0.1", unit="bp", **supplied)


@pytest.mark.parametrize(("corner", "node"), [("", ("1M", "5Y")), ("Tenor\\Expiry", ("5Y", "1M"))])
def test_a_matrix_of_vols(corner, node):
    options = {"currency": "EUR", "date": DAY, "unit": "percent", "vol_type": "sln", "shift": 0.02}
    text = f"Swaption vols\n{corner};1Y;5Y\n1Mo;30,5;31,5\n10Yr;20,5;N/A"
    rows = rows_of(
        text,
        "expiry",
        "tenor",
        "strike_offset_bp",
        "vol",
        "shift",
        strike_offset_bp=-12.5,
        **options,
    )
    assert (len(rows), rows[1]) == (3, (*node, -12.5, 0.315, 0.02))
    with pytest.raises(api.InputError, match=r"--strike-offset \(0 for ATM\)"):
        read(text, **options)


def test_a_wide_table_may_have_its_date_anywhere_a_units_row_and_remarks():
    text = "KO,Date,Remarks\nUSD,-,-\n60.5,2024-01-02,checked"
    assert rows_of(text, "date", "symbol", "close") == [(DAY, "KO", 60.5)]


def test_tickers_say_what_they_are():
    text = (
        "Date,USOSFRC Curncy,USOSFR1F Curncy,USSW10 Curncy,EUSN0C10 BBIR Curncy,SOFRRATE Index,"
        "KO US Equity,EURUSD Curncy\n2024-01-02,5.3,4.5,4.1,85,5.4,60,1.1"
    )
    tables = {
        t.kind.name: t.rows.drop("line", "date").rows()
        for t in read_tables("f", text.encode(), read_options())
    }
    assert tables == {
        "swap_rates": [
            ("USD", "3M", 0.053, None),
            ("USD", "18M", 0.045, None),
            ("USD", "10Y", 0.041, "USDLIBOR3M"),
        ],
        "swaption_vols": [("EUR", "3M", "10Y", 0, "normal", 0.0085, None)],
        "fixings": [("SOFR", 0.054)],
        "prices": [("KO", 60), ("EURUSD", 1.1)],
    }


def test_a_workbook_of_several_sheets_keeps_every_digit():
    content = workbook(
        Notes=[["Prepared by the desk"]],
        USD={2: ["Date", "1Y"], 3: [DAY, 0.0512345678912345]},
        EUR=[["Date", "1Y"], [DAY, 0.03]],
        Closes=[["Date", "AAPL", "KO"], [DAY, 185.5, "#N/A"]],
    )
    rates, prices = read_tables("f.xlsx", content, read_options())
    assert rates.rows["line", "currency", "rate"].rows() == [
        (4, "USD", 0.0512345678912345),
        (2, "EUR", 0.03),
    ]
    assert prices.rows.rows() == [(2, DAY, "AAPL", 185.5)]
    assert rates.notes == ("sheets that hold no table: Notes",)
    assert rows_of(content, "currency", sheet="EUR") == [("EUR",)]


def zipped(name, content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packer:
        packer.writestr(name, content)
    return archive.getvalue()


def test_packed_and_binary_files_read_like_csv_and_damage_is_named():
    table, parquet = pl.read_csv(RATES.encode(), try_parse_dates=True), io.BytesIO()
    table.write_parquet(parquet)
    for content in (
        parquet.getvalue(),
        workbook(a=[table.columns, *table.rows()]),
        gzip.compress(RATES.encode()),
        zipped("a.csv", RATES),
    ):
        assert read(content).rows.equals(read(RATES).rows)
        with pytest.raises(api.InputError, match="damaged or incomplete"):
            read(content[:-30])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: gzip.compress(bytes(2_000_000)), "more than 1,000,000 bytes, unpacked"),
        (lambda: zipped("a.csv", bytes(2_000_000)), "more than 1,000,000 bytes, unpacked"),
        (lambda: RATES + "x\n" * 2000, "more than 1,000 rows"),
        (lambda: RATES + "," * 6000, "more than 5,000 columns"),
        (
            lambda: RATES + "2024-01-02,USD,3Y," + "1" * 10_001,
            "line 4: a cell is longer than 10,000",
        ),
        (lambda: RATES + '"' + "1" * 200_000, "line 4: a cell is longer than 10,000"),
        (lambda: workbook(a={0: ["x"], 900: [None] * 16_000 + [1]}), "more than 5,000 columns"),
    ],
)
def test_input_past_a_limit_is_refused(monkeypatch, content, message):
    monkeypatch.setattr(limits, "MOST_BYTES", 1_000_000)
    monkeypatch.setattr(limits, "MOST_ROWS", 1000)
    with pytest.raises(api.InputError, match=message):
        read(content())


def test_a_source_rule_reads_a_files_path_and_dry_run_stores_nothing(tmp_path):
    folder = api.init(tmp_path)
    rule = '[[sources]]\npath = "{currency}/{date}/vcub_{strike_offset_bp}.*"\nunit = "bp"\n'
    (folder / "tailbook.toml").write_text(rule)
    file = folder / "inbox/usd/2025-03-18/vcub_minus200.csv"
    file.parent.mkdir(parents=True)
    file.write_text("expiry,1Y\n1Mo,142\n")
    expected = {
        "date": "2025-03-18",
        "currency": "USD",
        "strike_offset_bp": -200,
        "vol_type": "normal",
        "vol": 0.0142,
    }
    done = tailbook("ingest", file, "--dry-run", "--format", "json", cwd=folder)
    assert json.loads(done.stdout)[0].items() >= expected.items()
    assert "expiry down, 1 across" in done.stderr
    assert query(folder, "FROM loads").is_empty()
    api.ingest(file, workspace=folder, currency="EUR")
    assert query(folder, "SELECT currency, vol FROM swaption_vols").rows() == [("EUR", 0.0142)]


VCUB = {"currency": "USD", "date": "2025-03-18", "unit": "bp", "strike_offset_bp": -200}


@pytest.mark.parametrize(
    ("name", "options", "view", "count", "where", "value"),
    [
        (
            "bloomberg_EUSA10_monthly.xlsx",
            {},
            "swap_rates",
            240,
            "rate WHERE date = '2004-03-31' AND currency = 'EUR' AND tenor = '10Y'",
            0.0408,
        ),
        (
            "bloomberg_usd_swaption_black_vols_2016.csv",
            {},
            "swaption_vols",
            70_470,
            "vol WHERE date = '2016-12-30' AND expiry = '1M' AND tenor = '10Y'",
            0.32695,
        ),
        (
            "bloomberg_vcub_usd_minus200_2025-03-18.csv",
            VCUB,
            "swaption_vols",
            228,
            "vol WHERE expiry = '30Y' AND tenor = '2Y'",
            0.007013,
        ),
        (
            "bundesbank_BBEX3.D.USD.EUR.csv",
            {},
            "prices",
            206,
            "close WHERE date = '1999-10-18' AND symbol = 'EURUSD'",
            1.0868,
        ),
        (
            "ecb_eurofxref-hist.csv",
            {},
            "prices",
            8900,
            "close WHERE date = '2026-04-13' AND symbol = 'EURJPY'",
            186.75,
        ),
        (
            "fred_DSWP10.csv",
            {},
            "swap_rates",
            286,
            "rate WHERE date = '2011-10-28' AND tenor = '10Y'",
            0.0246,
        ),
        (
            "treasury_daily-treasury-rates.csv",
            {"currency": "USD", "unit": "percent"},
            "swap_rates",
            3588,
            "rate WHERE date = '2021-01-25' AND tenor = '1M'",
            0.0007,
        ),
        (
            "yahoo_AAPL_multirow_header.csv",
            {},
            "prices",
            297,
            "close WHERE date = '2010-01-04' AND symbol = 'AAPL'",
            6.431896686553955,
        ),
    ],
)
def test_files_as_providers_save_them(shared, tmp_path, name, options, view, count, where, value):
    api.ingest(shared / "data/as_saved" / name, workspace=api.init(tmp_path), **options)
    assert query(tmp_path, f"SELECT count(*) FROM {view}").item() == count
    assert query(tmp_path, f"FROM {view} SELECT {where}").item() == value


@pytest.mark.parametrize(
    ("saved", "clean", "count"),
    [
        ("bloomberg_swap_curves_8ccy.xlsx", "swap_rates_eur_chf_jpy_2015_2019.csv", 51_078),
        ("ore_market_20160205.txt", "swap_rates_eur_snapshots.csv", 31),
        ("ore_market_20160205.txt", "swaption_vols_eur_snapshots.csv", 154),
        ("bundesbank_BBEX3.D.USD.EUR.csv", "prices.csv", 206),
        ("ecb_eurofxref-hist.csv", "prices.csv", 299),
    ],
)
def test_providers_files_agree_with_the_clean_copies(shared, saved, clean, count):
    (expected,) = api.preview(shared / "data" / clean)
    (ours,) = (
        one for one in api.preview(shared / "data/as_saved" / saved) if one.kind == expected.kind
    )
    quote = next(name for name in ("rate", "vol", "close") if name in ours.rows)
    key = [name for name in ours.rows.columns if name not in ("line", quote)]
    rows = ours.rows
    if "index" in key:  # the clean copies do not say which of their swaps are on LIBOR
        rows = rows.with_columns(pl.col("index").replace(["CHFLIBOR6M", "JPYLIBOR6M"], None))
    both = rows.join(expected.rows, on=key, nulls_equal=True)
    assert len(both) == count
    assert both[quote].to_numpy() == pytest.approx(both[f"{quote}_right"].to_numpy(), abs=1e-10)


def test_an_ore_file_says_what_it_skipped():
    text = (
        "# market\n2016-02-05 IR_SWAP/RATE/EUR/2D/3M/5Y 0.002\n"
        "2016-02-05\tFRA/RATE/EUR/1M/6M\t0.001\n"
        "2016-02-05 IR_SWAP/RATE/EUR/2D/6M/18M 0.001\n"
        "2016-02-05 IR_SWAP/RATE/EUR/2D/6M/1Y6M 0.002\n"
    )
    table = read(text)
    assert table.rows["tenor", "index", "rate"].rows() == [("5Y", "EURIBOR3M", 0.002)]
    assert table.notes == ("skipped 2 EUR swaps that disagree (18M and 1Y6M), 1 FRA/RATE",)


@pytest.mark.parametrize("space", [" ", "\u00a0", "\u202f"])
def test_names_that_look_alike_are_alike(space):
    curve = f"date,counterparty,tenor,hazard_rate\n2024-01-02,Bank{space}B,5Y,0.01\n"
    assert rows_of(curve, "counterparty") == [("BANK B",)]
    trade = f"{TRADE}S{space}1,rates/desk{space}a,swap,USD,1000,payer,,5Y,0.03\n"
    assert rows_of(trade, "trade_id", "book") == [("S 1", "rates/desk a")]
