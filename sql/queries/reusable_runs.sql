-- Runs with these settings and this code that stand, or that an interrupted backfill left pending.
-- A date on which a stage has failed is tried again.
SELECT as_of, input_fingerprint, run_id
FROM history.runs
WHERE CASE
        WHEN status = 'pending'
            THEN run_id NOT IN (SELECT run_id FROM history.run_stages WHERE status = 'failed')
        ELSE is_current AND NOT $force
            AND as_of NOT IN (SELECT as_of FROM history.failed_stages WHERE label = $label)
    END
    AND label = $label
    AND settings = $settings
    AND code_version = $code_version
    AND known_at IS NOT DISTINCT FROM $known_at
    AND as_of BETWEEN $first AND $last
ORDER BY NOT is_current, run_id
