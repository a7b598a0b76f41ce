-- One row for each stage of each run in `runs`, of any label, current, replaced or failed.
SELECT
    run_id,  -- The run.
    as_of,  -- The business date of the figures.
    label,  -- official, or the name of a set of figures kept beside the official ones.
    stage_number,  -- The stage's place in the order of a run, from 1.
    stage,  -- ingest, validate, curves, smiles, scenarios, risk, kva, xva, capital, backtest, publish or report.
    arg_min(stages.status, (stages.status <> 'failed', is_shared)) AS status,  -- succeeded, failed, or skipped: it had nothing to do, or an earlier stage failed.
    sum(seconds) AS seconds,  -- The time spent on this date, with an equal share of any work that served all the dates of a backfill.
    first(detail ORDER BY stages.status <> 'failed', is_shared) AS detail,  -- Why it failed or was skipped; otherwise null.
    arg_min(flow_run_id, is_shared) AS flow_run_id  -- The id in Prefect of the flow run that did the work.
FROM history.run_stages AS stages
JOIN history.runs USING (run_id)
WHERE runs.status <> 'pending'
GROUP BY run_id, as_of, label, stage_number, stage
