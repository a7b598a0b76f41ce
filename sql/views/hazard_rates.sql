-- One row for each issuer's hazard rate and recovery, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    symbol,  -- The issuer, as its bonds name it in underlying.
    hazard_rate,  -- The default intensity, as a decimal a year.
    recovery,  -- The share of the notional that is paid on default.
    load_id  -- The load that brought this version; see loads.
FROM inputs.hazard_rates
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, symbol)
