-- One row for each zero rate, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    currency,  -- The ISO code of the currency.
    tenor,  -- The time to maturity, from the date.
    zero_rate,  -- Continuously compounded, ACT/365F, as a decimal.
    index,  -- The index of the curve; null for the currency's standard one.
    load_id  -- The load that brought this version; see loads.
FROM inputs.zero_rates
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, currency, index, tenor)
