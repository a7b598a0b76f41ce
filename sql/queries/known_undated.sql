SELECT * EXCLUDE (row_id, withdrawn_by) FROM inputs.{table}
WHERE load_id <= $1 AND coalesce(withdrawn_by > $1, true)
QUALIFY load_id = max(load_id) OVER (PARTITION BY {key})
ORDER BY {key}
