-- To add a kind of alert, add it to `RunAlertKind` in tasks/settings/operation.py and write
-- sql/alerts/KIND.sql, which selects run_id, as_of, book and detail from the runs in `chosen`.
-- An alert that was raised before, in the same words, is not raised again.
INSERT INTO history.alerts (run_id, raised, as_of, kind, book, detail, awaits_sending)
WITH chosen AS (
    SELECT run_id, as_of, error FROM history.runs
    WHERE label = 'official' AND run_id IN (SELECT unnest($run_ids::BIGINT[]))
),
found AS (
{each_kind}
)
SELECT run_id, $now, as_of, kind, book, detail, kind IN (SELECT unnest($sent_kinds::VARCHAR[]))
FROM found
WHERE NOT EXISTS (
    SELECT 1 FROM history.alerts AS earlier
    WHERE (earlier.as_of, earlier.kind, earlier.detail) = (found.as_of, found.kind, found.detail)
        AND earlier.book IS NOT DISTINCT FROM found.book
)
