-- One row for each netting set, as last loaded and before any check. Null stands for the default.
SELECT
    netting_set,  -- The netting set, as its trades name it.
    counterparty,  -- Whom the set faces.
    hazard_rate,  -- Its default intensity, as a decimal a year, unless hazard_curves has one.
    recovery,  -- The share of the exposure that is recovered on default.
    collateralised::BOOLEAN AS collateralised,  -- Whether variation margin is exchanged.
    threshold,  -- The value left unsecured, in the base currency.
    minimum_transfer,  -- The smallest margin call, in the base currency.
    mpor_days,  -- The margin period of risk, in business days.
    margin_frequency_days,  -- Business days between margin calls.
    initial_margin::BOOLEAN AS initial_margin,  -- Whether the bank posts initial margin.
    collateral_spread,  -- What collateral earns over the curve, as a decimal a year.
    wrong_way,  -- The rise in the logarithm of the hazard rate for one standard deviation of exposure.
    load_id  -- The load that brought this version; see loads.
FROM inputs.netting_sets
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY netting_set)
