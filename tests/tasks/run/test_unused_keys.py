"""A key of the settings that matches nothing is a warning."""

from support.whole_book import HEADER, whole_market
from support.workspaces import DATES, SETTINGS, make_workspace, query, tailbook
from tailbook import api

BOOK = f"""{HEADER}swap,rates,swap,USD,payer,1e7,,,3Y,2.5%,,
forward,equity,forward,USD,,4000,2024-06-21,,,104,ACME,
"""
RIGHT = f"""{SETTINGS}drifts = {{ ACME = 0.05 }}
[dividend_yields]
ACME = 0.02
BRIT = 0.01
[curves]
sources = {{ GBP = "zero_rates" }}
[currencies.EUR]
spot_lag = 2
[xva]
correlations = {{ "ACME USD" = 0.2 }}
[capital]
standardised_desks = ["equity"]
non_modellable = ["equity ACME"]
[[stress]]
name = "crash"
shocks = {{ equity = "-20%", "rates USD" = "10bp" }}
[[limits]]
book = "rates"
measure = "es"
confidence = 0.9
amount = 1e9
[[sources]]
path = "trades.csv"
"""
# What is written in place of what, the key that is flagged, and the name that is suggested.
MISTAKES = [
    ("{ ACME = 0.05", "{ ACMEE = 0.05", "kva.drifts.ACMEE", "ACME"),
    ("ACME = 0.02", "ACEM = 0.02", "dividend_yields.ACEM", "ACME"),
    ("BRIT = 0.01", "EURUSD = 0.01", "dividend_yields.EURUSD", None),
    ("GBP =", "GPB =", "curves.sources.GPB", "GBP"),
    ("currencies.EUR", "currencies.JPY", "currencies.JPY", None),
    ('"ACME USD"', '"ACM USD"', "xva.correlations.ACM USD", "ACME"),
    ('["equity"]', '["equty"]', "capital.standardised_desks.equty", "equity"),
    ('"equity ACME"', '"equity ACM"', "capital.non_modellable.EQUITY ACM", "EQUITY ACME"),
    ("{ equity =", "{ credit =", "stress.crash.credit", None),
    ('"rates USD"', '"rates UDS"', "crash", "RATES USD"),
    ('book = "rates"', 'book = "rats"', "limits.rats", "rates"),
    ('"trades.csv"', '"trdes.csv"', "sources.trdes.csv", None),
]
FLAGGED = """SELECT key, detail FROM data_issues
    WHERE kind IN ('settings', 'stress') AND severity = 'warning'"""


def small_market():
    tables = whole_market()
    return {name: tables[name] for name in ("swap_rates", "zero_rates", "prices")}


def test_each_mistake_is_flagged_until_it_is_corrected(tmp_path):
    wrong = RIGHT
    for right, mistake, *_ in MISTAKES:
        assert right in wrong
        wrong = wrong.replace(right, mistake)
    folder = make_workspace(tmp_path, wrong, BOOK, small_market)
    done = tailbook("run", "-w", folder)
    found = dict(query(folder, FLAGGED).rows())
    suggested = {key: why.partition("Did you mean ")[2][:-1] or None for key, why in found.items()}
    assert suggested == {key: meant for *_, key, meant in MISTAKES}
    assert done.returncode == 0
    assert all(f"  {key}: {why}" in done.stdout for key, why in found.items())

    # Only the limit is left. It changes no figure, so its correction makes no new run.
    (folder / "tailbook.toml").write_text(RIGHT.replace('book = "rates"', 'book = "rats"'))
    assert api.run(workspace=folder).produced == (DATES[-1],)
    assert query(folder, FLAGGED)["key"].to_list() == ["limits.rats"]
    (folder / "tailbook.toml").write_text(RIGHT)
    assert api.run(workspace=folder).unchanged == (DATES[-1],)
    assert query(folder, FLAGGED).is_empty()


def test_capital_and_xva_suggest_names_too(tmp_path):
    settings = f"""{SETTINGS}[xva]
paths = 256
steps = 5
correlations = {{ "ACM USD" = 0.2 }}
[capital]
regimes = ["frtb_sa"]
standardised_desks = ["equty"]
"""
    book = f"{HEADER.strip()},netting_set\n{BOOK.splitlines()[-1]},N\n"
    sets = "netting_set,counterparty,hazard_rate,recovery\nN,Client,2%,40%\n"
    done = tailbook(
        "run", "-w", make_workspace(tmp_path, settings, book, small_market, netting_sets=sets)
    )
    listed = done.stdout.partition("Settings that match nothing")[2].splitlines()[1:3]
    assert listed == [
        "  ACM USD: no netting set has these two factors. Did you mean ACME USD?",
        "  equty: it is in `standardised_desks`, but is no desk. Did you mean equity?",
    ]
