-- One row for each valuation adjustment of each netting set on each day.
SELECT
    as_of,  -- The business date of the figures.
    netting_set,  -- The netting set, as its trades name it.
    counterparty,  -- Whom the set faces.
    adjustment,  -- cva, dva, fca, fba, mva or colva.
    value,  -- In the base currency; positive for a cost and negative for a benefit.
    standard_error,  -- Of the value, from the simulation.
    NOT EXISTS (
        SELECT 1 FROM history.omissions AS gap
        WHERE gap.run_id = xva.run_id AND gap.netting_set = xva.netting_set
            AND figure IN ('all', 'xva')
    ) AS is_complete  -- False if it lacks a trade of the netting set; see trade_failures.
FROM history.xva
JOIN history.official_runs USING (run_id)
