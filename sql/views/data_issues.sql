-- One row for each quote that was quarantined, filled or ignored, and each fallback of a run.
SELECT
    as_of,  -- The date of the data concerned.
    kind,  -- The input table, settings, or the stage: curves, smiles, scenarios, kva, xva, capital or internal_models.
    key,  -- The quote, node, trade or method concerned.
    check_name,  -- The check that raised it.
    severity,  -- info, warning or error.
    action,  -- quarantined, filled, carried_forward, ignored, bounded or flagged.
    detail  -- What was found, in words.
FROM (
    SELECT as_of, kind, key, check_name, severity, action, detail
    FROM history.market_issues
    WHERE label = 'official'
    UNION ALL
    SELECT as_of, kind, key, check_name, severity, action, detail
    FROM history.run_issues
    JOIN history.official_runs USING (run_id)
)
