-- One row for each flat vol of a cap, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    currency,  -- The ISO code of the currency.
    tenor,  -- The length of the cap.
    vol_type,  -- normal, lognormal or shifted_lognormal.
    vol,  -- As a decimal a year.
    strike,  -- As a decimal; null at the money.
    shift,  -- Of a shifted_lognormal vol, as a decimal.
    load_id  -- The load that brought this version; see loads.
FROM inputs.cap_vols
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, currency, tenor, strike)
