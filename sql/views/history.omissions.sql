-- One row for each figure of a book that lacks a trade of that book or of one under it, by netting set, in a run of any label.
SELECT
    run_id,  -- The run.
    book,  -- A book, any prefix of its path, or total.
    unnest(figures) AS figure,  -- A left_out_of of trade_failures, or one that it implies; official stands for the official method.
    netting_set  -- That of the trade, if it has one.
FROM (
    SELECT
        left_out.run_id, netting_set,
        unnest(list_prepend(
            'total', [array_to_string(parts[:depth], '/') FOR depth IN range(1, len(parts) + 1)]
        )) AS book,
        CASE
            WHEN left_out_of = official.method THEN [left_out_of, 'official', 'kva', 'basel_2_5', 'frtb_ima']
            WHEN left_out_of = 'frtb_sa' THEN [left_out_of, 'frtb_ima']
            ELSE [left_out_of]
        END AS figures
    FROM (
        SELECT run_id, string_split(book, '/') AS parts, left_out_of, netting_set
        FROM (
            SELECT run_id, book, left_out_of, netting_set FROM history.trade_failures
            UNION
            SELECT run_id, book, left_out_of, netting_set FROM history.earlier_omissions
            UNION
            -- This digest marks a book that held a refused trade the day before.
            SELECT run_id, book, 'daily_pnl', NULL FROM history.daily_pnl WHERE reported_digest = -1
        )
    ) AS left_out
    LEFT JOIN (
        SELECT DISTINCT run_id, method FROM history.risk_measures WHERE is_official AND book = 'total'
    ) AS official USING (run_id)
)
