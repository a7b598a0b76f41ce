"""Which netting sets are collateralised."""

import pytest

from support.rates_only import rates_market
from support.workspaces import SETTINGS, make_workspace, query
from tailbook import api

TERMS = {
    "said": "yes,,,",
    "zero": ",0,10,",
    "one": ",1,10,",
    "period": ",,10,",
    "nothing": ",,,no",
    "denied": "no,0,10,",
}
SETS = (
    "netting_set,counterparty,hazard_rate,recovery,"
    "collateralised,threshold,mpor_days,initial_margin\n"
) + "".join(f"{name},Client,2%,40%,{terms}\n" for name, terms in TERMS.items())
BOOK = "trade_id,book,product,currency,side,notional,maturity,strike,netting_set\n" + "".join(
    f"{name},rates,swap,USD,payer,1e7,5Y,2%,{name}\n" for name in TERMS
)


def test_any_stated_term_implies_collateral_unless_it_is_denied(tmp_path):
    settings = f"{SETTINGS}[xva]\npaths = 256\nsteps = 5\n"
    folder = make_workspace(tmp_path, settings, BOOK, rates_market, netting_sets=SETS)
    api.run(workspace=folder)
    cva = dict(query(folder, "SELECT netting_set, value FROM xva WHERE adjustment = 'cva'").rows())
    assert cva["zero"] == cva["period"] == cva["said"] == pytest.approx(cva["one"], rel=1e-3)
    assert cva["denied"] == cva["nothing"] > 3 * cva["zero"] > 0
    flagged = query(folder, "SELECT key, check_name FROM data_issues WHERE kind = 'netting_sets'")
    assert dict(flagged.rows()) == {"period": "implied_collateral", "denied": "contradictory_terms"}
