-- One row for each discount factor, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    currency,  -- The ISO code of the currency.
    tenor,  -- The maturity: a date, or a period from the date.
    discount_factor,  -- The value of one unit paid at maturity.
    index,  -- The index of the curve; null for the currency's standard one.
    load_id  -- The load that brought this version; see loads.
FROM inputs.discount_factors
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, currency, index, tenor)
