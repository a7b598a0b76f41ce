-- What stands against the current official figures of a window.
SELECT as_of, kind, book, detail
FROM history.alerts
WHERE $label = 'official' AND as_of BETWEEN $first AND $last
    AND CASE kind
        WHEN 'backtest_exception' THEN (as_of, book) IN (
            SELECT (as_of, book) FROM backtest_observations WHERE is_exception AND measure = 'var'
        )
        WHEN 'limit_breach' THEN (as_of, book) IN (SELECT (as_of, book) FROM limit_use WHERE is_breached)
        WHEN 'limit_unchecked' THEN (as_of, book) IN (
            SELECT (as_of, book) FROM limit_use WHERE NOT is_complete AND is_breached IS NOT TRUE
        )
        ELSE kind IN ('quote_at_stake', 'likely_split') AND (as_of, kind, book) IN (
            SELECT (as_of, check_name, key) FROM data_issues WHERE kind = 'daily_pnl'
        )
    END
QUALIFY raised = max(raised) OVER (PARTITION BY as_of, kind, book)
UNION ALL
-- Also those of earlier dates that have come since the day before was produced.
SELECT as_of, kind, book, detail
FROM history.load_alerts
WHERE $label = 'official' AND as_of <= $last
    AND (
        as_of >= $first
        OR load_id > (SELECT max(last_load_id) FROM history.runs WHERE is_current AND as_of < $first)
    )
ORDER BY as_of DESC, kind DESC, book
