SELECT * EXCLUDE (row_id, withdrawn_by) FROM inputs.{table}
WHERE load_id <= $last_load_id AND coalesce(withdrawn_by > $last_load_id, true)
    AND date BETWEEN $first AND $last
QUALIFY load_id = max(load_id) OVER (PARTITION BY {key})
