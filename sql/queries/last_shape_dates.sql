-- For each node, the last date before the given one that may have shown its smile's shape.
SELECT expiry || 'x' || tenor AS node, max(date)
FROM (
    SELECT load_id, withdrawn_by, date, currency, expiry, tenor FROM inputs.swaption_vols WHERE strike_offset_bp <> 0
    UNION ALL
    SELECT load_id, withdrawn_by, date, currency, expiry, tenor FROM inputs.sabr_params
)
WHERE currency = $currency AND load_id <= $last_load_id AND date < $before
    AND coalesce(withdrawn_by > $last_load_id, true)
GROUP BY node
