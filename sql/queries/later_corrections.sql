SELECT load_id FROM loads
WHERE kind = ? AND load_id > ? AND withdrawn IS NULL
    AND (rows_corrected > 0 OR load_id IN (SELECT load_id FROM inputs.snapshots))
ORDER BY load_id DESC
