-- One row for each closing price, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    symbol,  -- A stock, an index, or a currency pair such as EURUSD.
    close,  -- In the currency that the symbol trades in.
    load_id  -- The load that brought this version; see loads.
FROM inputs.prices
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, symbol)
