-- So that a netting set can say that it lacks a trade.
ALTER TABLE history.trade_failures ADD COLUMN netting_set VARCHAR;

-- What earlier runs left out of a figure without a row of its own in trade_failures.
CREATE TABLE history.earlier_omissions (
    run_id BIGINT NOT NULL,
    book VARCHAR NOT NULL,
    left_out_of VARCHAR NOT NULL,
    netting_set VARCHAR
);

INSERT INTO history.earlier_omissions
WITH failures AS (
    SELECT
        failed.run_id, failed.book, left_out_of, reason,
        (
            SELECT netting_set FROM inputs.trades
            WHERE trade_id = failed.trade_id AND load_id <= runs.last_load_id
            ORDER BY load_id DESC
            LIMIT 1
        ) AS netting_set
    FROM history.trade_failures AS failed
    JOIN history.runs USING (run_id)
),
eves AS (
    SELECT today.run_id, coalesce(eve.run_id, today.run_id) AS eve_run_id
    FROM history.runs AS today
    LEFT JOIN history.runs AS eve
        ON eve.is_current AND eve.label = today.label AND eve.as_of = today.previous_date
    WHERE today.status <> 'failed'
)
-- Their rows in trade_failures name no netting set.
SELECT run_id, book, 'xva', netting_set FROM failures WHERE left_out_of IN ('all', 'xva')
UNION
-- A trade that the official method lacked was in no figure of that day's book.
SELECT run_id, book, unnest(['pv', 'xva', 'frtb_sa', 'basel_standardised']), netting_set
FROM failures
WHERE (run_id, left_out_of) IN (SELECT (run_id, method) FROM history.risk_measures WHERE is_official)
UNION
-- The P&L lacked what was refused the day before. If that day has no run, the day's own stands in.
SELECT eves.run_id, book, 'daily_pnl', NULL
FROM eves JOIN failures ON failures.run_id = eves.eve_run_id
WHERE left_out_of = 'all' AND reason IN ('invalid_trade', 'unsupported');
