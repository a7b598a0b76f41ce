SELECT DISTINCT run_id, as_of, book,
    if(
        value IS NULL,
        'it has a limit, but no trades',
        printf(
            '%s %g%% of %,.0f lacks a trade, so its limit of %,.0f may be breached; see `trade_failures`',
            measure, confidence * 100, value, amount
        )
    ) AS detail
FROM chosen JOIN all_runs.limit_use USING (run_id, as_of)
WHERE NOT is_complete AND is_breached IS NOT TRUE
