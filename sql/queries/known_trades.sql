-- The versions that a load knew, as far as they bear on some days.
SELECT * EXCLUDE (row_id, valid_from, valid_until, known_from, known_until)
FROM history.trade_versions
JOIN (SELECT load_id, loaded_at::DATE AS loaded_on FROM inputs.loads) USING (load_id)
WHERE known_from <= $last_load_id AND coalesce(known_until > $last_load_id, true)
    AND valid_from <= $last AND valid_until > $first
ORDER BY trade_id, valid_from
