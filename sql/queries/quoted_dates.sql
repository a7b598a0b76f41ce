-- The dates that have quotes, latest first, and which inputs each has.
WITH known AS (
    SELECT DISTINCT product, underlying FROM history.trade_versions
    WHERE known_from <= $last_load_id AND coalesce(known_until > $last_load_id, true)
),
curves AS (
    SELECT currency, date, min(load_id) AS load_id, bool_or(index IS NULL) AS is_standard,
        bool_or(index IS NOT NULL) AS is_former
    FROM (
        SELECT load_id, withdrawn_by, date, currency, index FROM inputs.swap_rates
        UNION ALL SELECT load_id, withdrawn_by, date, currency, index FROM inputs.zero_rates
        UNION ALL SELECT load_id, withdrawn_by, date, currency, index FROM inputs.discount_factors
    )
    WHERE load_id <= $last_load_id AND coalesce(withdrawn_by > $last_load_id, true)
        AND (index IS NULL OR list_contains($former::VARCHAR[], currency || ' ' || index))
    GROUP BY currency, date
),
quotes AS (
    -- A former index is not enough in the week after it was quoted beside the standard one.
    (
        SELECT load_id, NULL::BIGINT AS withdrawn_by, date, currency, 'swap rates' AS input FROM curves
        QUALIFY is_standard OR NOT bool_or(is_standard AND is_former) OVER (
            PARTITION BY currency ORDER BY date RANGE INTERVAL 7 DAYS PRECEDING
        )
    )
    UNION ALL SELECT load_id, withdrawn_by, date, currency, 'swaption vols' FROM inputs.swaption_vols
    UNION ALL SELECT load_id, withdrawn_by, date, currency, 'swaption vols' FROM inputs.sabr_params
    UNION ALL SELECT load_id, withdrawn_by, date, currency, 'swaption vols' FROM inputs.cap_vols
    UNION ALL SELECT load_id, withdrawn_by, date, $currency, 'option vols' FROM inputs.option_vols
    UNION ALL
    SELECT load_id, withdrawn_by, date, $currency,
        CASE WHEN symbol IN (SELECT underlying FROM known)
            OR symbol LIKE '%' || $currency || '%' AND NOT EXISTS (
                FROM known WHERE product NOT IN $with_cash_flows
            )
        THEN 'prices' ELSE 'other' END
    FROM inputs.prices
)
SELECT date, list(DISTINCT CASE WHEN currency = $currency THEN input ELSE 'other' END)
FROM quotes
WHERE load_id <= $last_load_id AND coalesce(withdrawn_by > $last_load_id, true)
GROUP BY date
ORDER BY date DESC
