DELETE FROM history.whatif_basis
WHERE run_id NOT IN (
    SELECT arg_max(run_id, as_of) FROM history.official_runs
    UNION ALL
    SELECT run_id FROM history.runs WHERE status = 'pending'
)
