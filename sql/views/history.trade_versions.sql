-- One row for each version of a trade that was ever known, with the loads between which it was.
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
    closed,  -- The first day on which it no longer counts.
    frequency,  -- Of a bond's coupons; null for annual.
    load_id,  -- The load that first brought these terms; see loads.
    line,  -- Their line in its file.
    row_id,  -- Their row in inputs.trades.
    valid_from,  -- The first day of the version; 1970-01-01 if it was loaded without a date.
    valid_until,  -- The first day after it; 9999-12-31 if nothing follows.
    greatest(valid_from, booked) AS held_from,  -- The first day on which it counts.
    least(valid_until, CASE WHEN closed < booked THEN NULL ELSE closed END) AS held_until,  -- The first day on which it no longer counts.
    md5_number_lower(
        (trade_id, book, product, currency, notional, side, expiry, start, maturity, strike,
         strike_from_atm, underlying, settlement, netting_set, booked, frequency)::VARCHAR
    ) AS digest,  -- Of the terms without `closed`, which does not change the days on which it was held.
    known_from,  -- The load that made this known.
    known_until  -- The load that changed it; null while it stands.
FROM inputs.trade_spans
JOIN inputs.trades USING (row_id)
