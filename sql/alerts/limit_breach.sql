SELECT run_id, as_of, book,
    printf('%s %g%% of %,.0f is over its limit of %,.0f', measure, confidence * 100, value, amount)
        || if(is_complete, '', ', and lacks a trade') AS detail
FROM chosen JOIN all_runs.limit_use USING (run_id, as_of)
WHERE is_breached
