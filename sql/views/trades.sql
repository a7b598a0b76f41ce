-- One row for each trade, in its latest version and before any check.
SELECT
    trade_id,  -- The trade, as named in its file.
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
    least(closed, nullif(valid_until, DATE '9999-12-31')) AS closed,  -- The first day on which it no longer counts, by its row or because a snapshot lacks it.
    frequency,  -- Of a bond's coupons; null for annual.
    load_id  -- The load that brought this version; see loads.
FROM history.trade_versions
WHERE known_until IS NULL
QUALIFY valid_from = max(valid_from) OVER (PARTITION BY trade_id)
