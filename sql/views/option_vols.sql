-- One row for each implied vol of an equity or FX option, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    symbol,  -- The stock, index or currency pair.
    expiry,  -- The time to expiry.
    vol,  -- Black's vol, as a decimal a year.
    moneyness,  -- The strike over the spot.
    load_id  -- The load that brought this version; see loads.
FROM inputs.option_vols
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, symbol, expiry, moneyness)
