-- One row for each version of a trade, as now known and before any check. It counts on the days from valid_from to before valid_until that `booked` and `closed` allow.
SELECT
    trade_id,  -- The trade, as named in its file.
    nullif(valid_from, DATE '1970-01-01') AS valid_from,  -- The first day of the version; null if it was loaded without a date.
    nullif(valid_until, DATE '9999-12-31') AS valid_until,  -- The day of the next version, or of a snapshot that lacks the trade; null if nothing follows.
    book,  -- The path of its book.
    product,  -- What it is.
    currency,  -- The ISO code of the currency.
    notional,  -- Negative for sold.
    side,  -- payer, receiver, call or put.
    expiry,  -- A date or a period.
    start,  -- A date or a period.
    maturity,  -- A date, or a period from the start.
    strike,  -- A rate as a decimal, a price, or an offset from ATM.
    strike_from_atm,  -- True if the strike is an offset from ATM.
    underlying,  -- Its index or symbol.
    settlement,  -- physical or cash.
    netting_set,  -- The netting set that it belongs to.
    booked,  -- The first day on which it counts.
    closed,  -- The first day on which it no longer counts.
    frequency,  -- Of a bond's coupons; null for annual.
    load_id,  -- The load that first brought these terms; see loads.
    loaded_at  -- When that was, in UTC.
FROM history.trade_versions
JOIN inputs.loads USING (load_id)
WHERE known_until IS NULL
