-- `path` is where the file lay; it is null for the loads that did not record what they repeated.
ALTER TABLE inputs.loads ADD COLUMN path VARCHAR;
ALTER TABLE inputs.loads ADD COLUMN notes VARCHAR;

-- A withdrawal is a load of its own. `is_undo`: nothing came between the two, so together they
-- change nothing for a run that knew neither.
CREATE TABLE inputs.withdrawals (
    load_id BIGINT NOT NULL,
    withdrawn_id BIGINT NOT NULL,
    reason VARCHAR NOT NULL,
    account VARCHAR NOT NULL,
    is_undo BOOLEAN NOT NULL
);

-- The stored rows that a load said again, as packed `row_id`s. Trades have a set for each date.
CREATE TABLE inputs.repeats (load_id BIGINT NOT NULL, date DATE, row_ids BLOB NOT NULL);

-- Every input table numbers its rows from 0. `withdrawn_by` is the withdrawal after which no load
-- that stands says the row.
ALTER TABLE inputs.swap_rates ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.swap_rates ADD COLUMN row_id BIGINT;
UPDATE inputs.swap_rates SET row_id = rowid;
ALTER TABLE inputs.swaption_vols ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.swaption_vols ADD COLUMN row_id BIGINT;
UPDATE inputs.swaption_vols SET row_id = rowid;
ALTER TABLE inputs.sabr_params ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.sabr_params ADD COLUMN row_id BIGINT;
UPDATE inputs.sabr_params SET row_id = rowid;
ALTER TABLE inputs.cap_vols ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.cap_vols ADD COLUMN row_id BIGINT;
UPDATE inputs.cap_vols SET row_id = rowid;
ALTER TABLE inputs.zero_rates ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.zero_rates ADD COLUMN row_id BIGINT;
UPDATE inputs.zero_rates SET row_id = rowid;
ALTER TABLE inputs.discount_factors ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.discount_factors ADD COLUMN row_id BIGINT;
UPDATE inputs.discount_factors SET row_id = rowid;
ALTER TABLE inputs.fixings ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.fixings ADD COLUMN row_id BIGINT;
UPDATE inputs.fixings SET row_id = rowid;
ALTER TABLE inputs.prices ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.prices ADD COLUMN row_id BIGINT;
UPDATE inputs.prices SET row_id = rowid;
ALTER TABLE inputs.option_vols ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.option_vols ADD COLUMN row_id BIGINT;
UPDATE inputs.option_vols SET row_id = rowid;
ALTER TABLE inputs.credit_spreads ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.credit_spreads ADD COLUMN row_id BIGINT;
UPDATE inputs.credit_spreads SET row_id = rowid;
ALTER TABLE inputs.hazard_rates ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.hazard_rates ADD COLUMN row_id BIGINT;
UPDATE inputs.hazard_rates SET row_id = rowid;
ALTER TABLE inputs.actual_pnl ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.actual_pnl ADD COLUMN row_id BIGINT;
UPDATE inputs.actual_pnl SET row_id = rowid;
ALTER TABLE inputs.hazard_curves ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.hazard_curves ADD COLUMN row_id BIGINT;
UPDATE inputs.hazard_curves SET row_id = rowid;
ALTER TABLE inputs.netting_sets ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.netting_sets ADD COLUMN row_id BIGINT;
UPDATE inputs.netting_sets SET row_id = rowid;
ALTER TABLE inputs.front_office_pnl ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.front_office_pnl ADD COLUMN row_id BIGINT;
UPDATE inputs.front_office_pnl SET row_id = rowid;
ALTER TABLE inputs.capital_charges ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.capital_charges ADD COLUMN row_id BIGINT;
UPDATE inputs.capital_charges SET row_id = rowid;
ALTER TABLE inputs.crif ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.crif ADD COLUMN row_id BIGINT;
UPDATE inputs.crif SET row_id = rowid;
ALTER TABLE inputs.issuers ADD COLUMN withdrawn_by BIGINT;
ALTER TABLE inputs.issuers ADD COLUMN row_id BIGINT;
UPDATE inputs.issuers SET row_id = rowid;
ALTER TABLE inputs.reviews ADD COLUMN withdrawn_by BIGINT;

-- The day from which its load says that the row holds; null for from the beginning.
ALTER TABLE inputs.trades ADD COLUMN date DATE;
ALTER TABLE inputs.trades ADD COLUMN row_id BIGINT;
UPDATE inputs.trades SET row_id = rowid;

-- `book` is a path, or total. `ends_line` is null for a file that is not text.
CREATE TABLE inputs.snapshots (
    load_id BIGINT NOT NULL,
    date DATE NOT NULL,
    book VARCHAR NOT NULL,
    ends_line BOOLEAN
);

-- The books for which a load had dated trades, and its last date for each.
CREATE TABLE inputs.dated_books (load_id BIGINT NOT NULL, date DATE NOT NULL, book VARCHAR NOT NULL);

-- What follows from all the loads of trades: the days on which each row is its trade's version,
-- as known from the load `known_from` until the load `known_until`.
CREATE TABLE inputs.trade_spans (
    row_id BIGINT NOT NULL,
    valid_from DATE NOT NULL,
    valid_until DATE NOT NULL,
    known_from BIGINT NOT NULL,
    known_until BIGINT
);

INSERT INTO inputs.trade_spans
SELECT row_id, DATE '1970-01-01', DATE '9999-12-31', load_id,
    lead(load_id) OVER (PARTITION BY trade_id ORDER BY load_id)
FROM inputs.trades;

-- A load raises alerts too.
ALTER TABLE history.alerts ALTER run_id DROP NOT NULL;
ALTER TABLE history.alerts ADD COLUMN load_id BIGINT;
