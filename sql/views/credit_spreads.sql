-- One row for each issuer's credit spread, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    symbol,  -- The issuer, as its bonds name it in underlying.
    spread,  -- Over the discount curve, continuously compounded, as a decimal.
    load_id  -- The load that brought this version; see loads.
FROM inputs.credit_spreads
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, symbol)
