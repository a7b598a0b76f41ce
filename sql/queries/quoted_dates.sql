-- The dates that have quotes, latest first, and which inputs each has.
WITH quotes AS (
    SELECT load_id, date, currency, 'swap rates' AS input FROM inputs.swap_rates WHERE index IS NULL
    UNION ALL SELECT load_id, date, currency, 'swap rates' FROM inputs.zero_rates WHERE index IS NULL
    UNION ALL SELECT load_id, date, currency, 'swap rates' FROM inputs.discount_factors WHERE index IS NULL
    UNION ALL SELECT load_id, date, currency, 'swaption vols' FROM inputs.swaption_vols
    UNION ALL SELECT load_id, date, currency, 'swaption vols' FROM inputs.sabr_params
    UNION ALL SELECT load_id, date, currency, 'swaption vols' FROM inputs.cap_vols
    UNION ALL SELECT load_id, date, $currency, 'option vols' FROM inputs.option_vols
    UNION ALL
    SELECT load_id, date, $currency,
        CASE WHEN symbol IN (SELECT underlying FROM inputs.trades WHERE load_id <= $last_load_id)
            OR symbol LIKE '%' || $currency || '%' AND NOT EXISTS (
                FROM inputs.trades WHERE product NOT IN $with_cash_flows AND load_id <= $last_load_id
            )
        THEN 'prices' ELSE 'other' END
    FROM inputs.prices
)
SELECT date, list(DISTINCT CASE WHEN currency = $currency THEN input ELSE 'other' END)
FROM quotes
WHERE load_id <= $last_load_id
GROUP BY date
ORDER BY date DESC
