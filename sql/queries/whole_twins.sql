-- Pending runs that lack a stage, each with the current run that has every figure of the same
-- inputs, settings and code.
WITH lacking AS (
    SELECT run_id FROM history.run_stages WHERE status = 'failed' AND stage <> 'report'
)
SELECT attempt.run_id, standing.run_id
FROM history.runs AS attempt
JOIN history.runs AS standing USING (label, as_of, input_fingerprint, settings, code_version)
WHERE attempt.run_id IN (SELECT unnest($run_ids::BIGINT[]))
    AND attempt.status = 'pending'
    AND ($all_lack OR attempt.run_id IN (FROM lacking))
    AND standing.is_current
    AND standing.run_id NOT IN (FROM lacking)
