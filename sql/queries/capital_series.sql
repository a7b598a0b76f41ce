-- Each book's daily figures that the internal models look back on. An item such as `actual 0.99`
-- is 1 for an exception. The front office's hypothetical P&L is tested where there is one.
WITH days AS (
    SELECT run_id, as_of, previous_date FROM history.runs
    WHERE is_current AND label = $label AND as_of BETWEEN $first AND $last
),
var AS (
    SELECT as_of, book, confidence, value, trades_digest
    FROM days JOIN history.risk_measures USING (run_id)
    WHERE is_official AND measure = 'var' AND horizon_days = 1 AND confidence IN (0.99, 0.975)
),
pnl AS (
    UNPIVOT (
        SELECT
            as_of, previous_date, book, trades_digest, reported_digest, actual, front_office,
            front_office IS NULL AS is_own,
            hypothetical AS model,
            coalesce(front_office, hypothetical) AS hypothetical
        FROM days JOIN history.daily_pnl USING (run_id)
    ) ON actual, front_office, model, hypothetical INTO NAME item VALUE value
)
SELECT as_of, book, item, value FROM pnl WHERE item IN ('front_office', 'model')
UNION ALL
SELECT pnl.as_of, pnl.book, item || ' ' || confidence, (-pnl.value > var.value + 0.005)::DOUBLE
FROM pnl JOIN var ON (var.as_of, var.book) = (pnl.previous_date, pnl.book)
WHERE item IN ('hypothetical', 'actual') AND coalesce(
    var.trades_digest = if(item = 'hypothetical' AND is_own, pnl.trades_digest, reported_digest), true
)
UNION ALL
SELECT as_of, book, 'var_1d', value FROM var WHERE confidence = 0.99
UNION ALL
SELECT as_of, book, item, value FROM days JOIN history.capital_measures USING (run_id)
UNION ALL
SELECT as_of, book, item, value FROM days JOIN history.capital_workings USING (run_id)
WHERE regime = 'frtb_ima'
