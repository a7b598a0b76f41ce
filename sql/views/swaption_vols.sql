-- One row for each swaption vol, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    currency,  -- The ISO code of the currency.
    expiry,  -- The option's expiry, as a period.
    tenor,  -- The length of the swap.
    strike_offset_bp,  -- The strike less the forward, in basis points.
    vol_type,  -- normal, lognormal or shifted_lognormal.
    vol,  -- As a decimal a year.
    shift,  -- Of a shifted lognormal vol, as a decimal.
    load_id  -- The load that brought this version; see loads.
FROM inputs.swaption_vols
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, currency, expiry, tenor, strike_offset_bp)
