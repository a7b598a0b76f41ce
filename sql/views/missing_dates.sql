-- One row for each business day without official figures, from the first that has them to the last that has data or was tried.
SELECT
    date AS as_of,  -- The business date.
    (
        SELECT arg_max(error, run_id) FROM history.runs WHERE as_of = date AND label = 'official'
    ) AS error  -- Why its last run failed; null if it was never tried.
FROM history.business_days
WHERE date > (SELECT min(as_of) FROM history.official_runs)
    AND date <= greatest(
        (
            SELECT max(last_date) FROM inputs.changes
            WHERE kind NOT IN ('trades', 'netting_sets', 'issuers')
                AND load_id NOT IN (SELECT load_id FROM inputs.withdrawals)
                AND (load_id, last_date) NOT IN (
                    SELECT (withdrawn_id, last_date) FROM inputs.withdrawals JOIN inputs.changes USING (load_id)
                )
        ),
        (SELECT max(as_of) FROM history.runs WHERE label = 'official')
    )
    AND date NOT IN (SELECT as_of FROM history.official_runs)
