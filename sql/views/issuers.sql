-- One row for each issuer, as last loaded and before any check. Null stands for the default.
SELECT
    issuer,  -- The underlying of its stocks and bonds, or a currency for bonds that name none.
    equity_bucket::INTEGER AS equity_bucket,  -- In the FRTB, from 1 to 13.
    credit_bucket::INTEGER AS credit_bucket,  -- In the FRTB, from 1 to 18.
    upper(rating) AS rating,  -- Without its notch.
    issuer_type,  -- corporate, sovereign or local_government.
    seniority,  -- Of its bonds: covered, senior, non_senior or equity.
    default_probability,  -- Within a year, as a decimal.
    region,  -- Issuers of one region share a factor of default.
    sector,  -- And so do those of one sector.
    load_id  -- The load that brought this version; see loads.
FROM inputs.issuers
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY issuer)
