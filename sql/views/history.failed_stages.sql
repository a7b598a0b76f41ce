-- One row for each late stage that failed in the last published attempt at a date, of any label.
SELECT
    run_id,  -- The attempt.
    label,  -- The set of figures.
    as_of,  -- The business date of the figures.
    stage_number,  -- The stage's place in the order of a run.
    stage,  -- kva, xva, capital, backtest or report.
    is_current,  -- False if the figures of an earlier run on the same inputs still stand.
    printf('%s failed: %s', stage, detail) || CASE
        WHEN stage = 'report' THEN ''
        WHEN NOT is_current THEN '. The earlier figures, on the same inputs and settings, stand'
        WHEN had_it IS NOT NULL THEN printf(
            '. Its figures of run %d are out of date, and are now only in the schema all_runs', had_it
        )
        ELSE ''
    END AS description  -- What happened, and what became of earlier figures.
FROM (
    SELECT
        runs.run_id, label, as_of, is_current, stage_number, stage, detail,
        (
            SELECT max(earlier.run_id) FROM history.runs AS earlier
            WHERE (earlier.label, earlier.as_of) = (runs.label, runs.as_of)
                AND earlier.status IN ('succeeded', 'partial')
                AND earlier.run_id NOT IN (
                    SELECT own.run_id FROM history.run_stages AS own
                    WHERE own.stage = stages.stage
                    GROUP BY own.run_id
                    HAVING bool_or(own.status = 'failed') OR arg_min(own.status, own.is_shared) = 'skipped'
                )
        ) AS had_it
    FROM history.runs
    JOIN history.run_stages AS stages ON stages.run_id = runs.run_id AND stages.status = 'failed'
    WHERE runs.run_id IN (
        SELECT max(run_id) FROM history.runs
        WHERE status IN ('succeeded', 'partial')
        GROUP BY label, as_of
    )
)
