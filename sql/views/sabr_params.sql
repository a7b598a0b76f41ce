-- One row for each supplied SABR smile, as last loaded and before any check.
SELECT
    date,  -- The date of the quote.
    currency,  -- The ISO code of the currency.
    expiry,  -- The option's expiry, as a period.
    tenor,  -- The length of the swap.
    alpha,  -- SABR's initial vol.
    beta,  -- SABR's backbone exponent.
    rho,  -- SABR's correlation of the forward with its vol.
    nu,  -- SABR's vol of vol.
    shift,  -- What is added to forward and strike, as a decimal.
    load_id  -- The load that brought this version; see loads.
FROM inputs.sabr_params
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, currency, expiry, tenor)
