-- One row for each supplied sensitivity of a trade that is priced elsewhere, as last loaded.
SELECT
    date,  -- The day of the sensitivity.
    book,  -- The book that holds the trade.
    trade_id,  -- The trade; empty if the file names none.
    risk_type,  -- Such as GIRR_DELTA, EQ_CURV or DRC_NS.
    qualifier,  -- The currency, pair, issuer or commodity.
    bucket,  -- The regulation's bucket; empty for rates and FX.
    label1,  -- A tenor or maturity in years, or UP or DOWN for curvature.
    label2,  -- The curve, the underlying's maturity or the seniority.
    credit_quality,  -- The rating or risk weight, for a jump to default.
    amount,  -- As the regulation defines it, in the base currency.
    load_id  -- The load that brought this version; see loads.
FROM inputs.crif
WHERE withdrawn_by IS NULL
QUALIFY amount <> 0 AND load_id = max(load_id) OVER (
    PARTITION BY date, book, trade_id, risk_type, qualifier, bucket, label1, label2, credit_quality
)
