-- One row for each par swap rate, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    currency,  -- The ISO code of the currency.
    tenor,  -- The length of the swap.
    rate,  -- As a decimal.
    index,  -- The floating index; null for the currency's standard one.
    load_id  -- The load that brought this version; see loads.
FROM inputs.swap_rates
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, currency, index, tenor)
