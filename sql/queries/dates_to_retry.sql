-- Recent dates that lack a stage, and whose other figures would come out as they were published.
SELECT DISTINCT as_of
FROM history.failed_stages
JOIN history.runs USING (run_id, label, as_of)
WHERE label = 'official' AND stage <> 'report' AND runs.is_current
    AND as_of >= $first AND as_of < $last
    AND settings = $settings AND code_version = $code_version
    AND run_id NOT IN (SELECT run_id FROM history.outdated_runs)
