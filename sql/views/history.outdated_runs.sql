-- One row for each current run of any label whose inputs have changed since it was checked.
SELECT
    run_id,  -- The run.
    label,  -- The set of figures.
    as_of,  -- The business date of the figures.
    string_agg(DISTINCT changes.kind, ', ' ORDER BY changes.kind) AS kinds,  -- The inputs that changed.
    min(changes.load_id) AS load_id  -- The first load that changed one.
FROM history.runs
JOIN history.run_inputs AS used USING (run_id)
JOIN inputs.changes
    ON changes.load_id > checked_load_id
    AND changes.kind = used.kind
    AND changes.series = coalesce(used.series, changes.series)
    AND changes.first_date <= used.last_date
    AND changes.last_date >= used.first_date
WHERE is_current
    AND known_at IS NULL
    AND changes.load_id > (SELECT min(checked_load_id) FROM history.runs WHERE is_current)
    AND NOT EXISTS (
        SELECT 1 FROM inputs.withdrawals AS undo
        WHERE is_undo AND changes.load_id IN (undo.load_id, withdrawn_id) AND withdrawn_id > checked_load_id
    )
GROUP BY run_id, label, as_of
