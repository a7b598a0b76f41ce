WITH issues AS (
    SELECT *, kind IN ('scenarios', 'stress', 'kva', 'xva', 'capital', 'internal_models') AS is_caveat
    FROM data_issues WHERE as_of = $as_of AND severity <> 'info'
)
SELECT
    (SELECT count(DISTINCT trade_id) FROM trade_failures WHERE as_of = $as_of) AS failed_trades,
    (SELECT max(changed) FROM stale_dates WHERE as_of = $as_of AND reason = 'inputs') AS stale,
    (SELECT string_agg(key, ', ' ORDER BY key) FROM issues WHERE check_name = 'no_figure') AS no_capital,
    (
        SELECT list(book ORDER BY book <> 'total', book) FROM (
            SELECT DISTINCT book FROM backtest_observations
            WHERE as_of = $as_of AND is_exception AND method = $method
                AND measure = 'var' AND confidence = $var_confidence
        )
    ) AS exceptions,
    (SELECT list(book) FROM daily_pnl WHERE as_of = $as_of AND is_provisional) AS provisional,
    list(key || ': ' || detail ORDER BY key) FILTER (kind = 'daily_pnl' AND check_name IN ('quote_at_stake', 'likely_split', 'provisional_pnl')) AS at_stake,
    (SELECT list(detail ORDER BY load_id, book) FROM history.load_alerts WHERE as_of = $as_of AND kind = 'book_closed') AS closed_books,
    list(key ORDER BY key) FILTER (kind = 'settings') AS unused_settings,
    count(*) FILTER (action = 'quarantined') AS quarantined,
    count(*) FILTER (action IN ('filled', 'carried_forward')) AS filled,
    count(*) FILTER (action NOT IN ('quarantined', 'filled', 'carried_forward') AND NOT is_caveat AND kind <> 'settings') AS flagged,
    count(*) FILTER (is_caveat) AS caveats
FROM issues
