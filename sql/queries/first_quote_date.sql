SELECT min(date) FROM (
    SELECT load_id, withdrawn_by, date FROM inputs.swap_rates
    UNION ALL SELECT load_id, withdrawn_by, date FROM inputs.zero_rates
    UNION ALL SELECT load_id, withdrawn_by, date FROM inputs.discount_factors
    UNION ALL SELECT load_id, withdrawn_by, date FROM inputs.prices
)
WHERE load_id <= $1 AND coalesce(withdrawn_by > $1, true)
