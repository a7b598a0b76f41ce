SELECT
    netting_set,
    counterparty,
    sum(value) FILTER (adjustment = 'cva') AS "CVA",
    sum(value) FILTER (adjustment = 'dva') AS "DVA",
    sum(value) FILTER (adjustment IN ('fca', 'fba')) AS "FVA",
    sum(value) FILTER (adjustment = 'mva') AS "MVA",
    sum(value) FILTER (adjustment = 'colva') AS "ColVA",
    bool_and(is_complete) AS is_complete
FROM all_runs.xva
WHERE is_current AND label = $label AND as_of = $as_of
GROUP BY netting_set, counterparty
ORDER BY "CVA" DESC, netting_set
LIMIT 10
