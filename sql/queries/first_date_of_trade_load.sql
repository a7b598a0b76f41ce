SELECT min(coalesce(date, DATE '1970-01-01')) FROM (
    SELECT load_id, date FROM inputs.trades
    UNION ALL SELECT load_id, date FROM inputs.repeats
    UNION ALL SELECT load_id, date FROM inputs.snapshots
)
WHERE load_id = ?
