-- The stages of the runs that the last flow run made or published. A stage has a row for each
-- status among its dates, but skipped dates are left out where the stage worked on others.
-- A resumed backfill publishes runs whose ids come before that of the failure that stopped it.
WITH last_flow_run AS (
    SELECT arg_max(flow_run_id, recorded) AS flow_run_id
    FROM history.run_stages
    WHERE run_id IN (SELECT run_id FROM runs) AND stage = 'ingest'
)
SELECT
    min(as_of), max(as_of), count(*), stage, status,
    sum(seconds), first(detail ORDER BY as_of DESC)
FROM run_stages
WHERE run_id IN (
    SELECT run_id FROM history.run_stages JOIN last_flow_run USING (flow_run_id)
    WHERE stage = 'ingest'
)
GROUP BY stage_number, stage, status
QUALIFY status <> 'skipped' OR count(*) OVER (PARTITION BY stage) = 1
ORDER BY stage_number, status DESC
