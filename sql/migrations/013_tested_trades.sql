-- A P&L tests a forecast only if their digests agree. Earlier runs have none, and test as they did.
ALTER TABLE history.risk_measures ADD COLUMN trades_digest BIGINT;
ALTER TABLE history.daily_pnl ADD COLUMN trades_digest BIGINT;
-- Of all the book's trades, which the desk's own P&L covers.
ALTER TABLE history.daily_pnl ADD COLUMN reported_digest BIGINT;
