-- The stale dates, and those whose data checks look back on a change and might now come out
-- otherwise. Going over one that has not changed only confirms it. Also those that lack a stage.
SELECT as_of FROM history.outdated_runs WHERE label = $label
UNION
SELECT as_of FROM history.failed_stages WHERE label = $label AND stage <> 'report' AND is_current
UNION
SELECT as_of
FROM history.runs
JOIN history.run_inputs AS used USING (run_id)
JOIN inputs.changes
    ON changes.load_id > checked_load_id
    AND (changes.kind, changes.series) = (used.kind, used.series)
    AND changes.last_date BETWEEN used.first_date - $look_back::INTEGER AND used.first_date
WHERE is_current AND label = $label AND known_at IS NULL AND used.kind <> 'fixings'
ORDER BY as_of
