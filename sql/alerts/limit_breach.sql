SELECT run_id, as_of, book,
    printf('%s %g%% of %,.0f is over its limit of %,.0f', measure, confidence * 100, value, amount)
        AS detail
FROM chosen JOIN history.limit_use USING (run_id)
WHERE value > amount
