-- The kind of input in which each curve was first loaded. A former index counts only where it is alone.
SELECT currency, discounts, arg_min(kind, (is_former, load_id)) AS kind
FROM (
    SELECT *,
        coalesce(list_contains($discounting::VARCHAR[], currency || ' ' || index), false) AS discounts,
        coalesce(list_contains($former::VARCHAR[], currency || ' ' || index), false) AS is_former
    FROM (
        SELECT load_id, withdrawn_by, currency, index, 'swap_rates' AS kind FROM inputs.swap_rates
        UNION ALL SELECT load_id, withdrawn_by, currency, index, 'zero_rates' FROM inputs.zero_rates
        UNION ALL SELECT load_id, withdrawn_by, currency, index, 'discount_factors' FROM inputs.discount_factors
    )
)
WHERE load_id <= $last_load_id AND coalesce(withdrawn_by > $last_load_id, true)
    AND (index IS NULL OR discounts OR is_former)
GROUP BY ALL
