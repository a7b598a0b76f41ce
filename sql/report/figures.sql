-- Each book's figures, beside those of the day before.
WITH figures AS (
    SELECT as_of, book, measure AS figure, value, is_complete FROM risk_measures
    WHERE is_official AND horizon_days = 1
        AND confidence = if(measure = 'var', $var_confidence, $es_confidence)
    UNION ALL SELECT as_of, book, 'pv', pv, is_complete FROM book_values
    UNION ALL SELECT as_of, book, 'pnl', hypothetical, is_complete FROM daily_pnl
    UNION ALL SELECT as_of, book, 'kva', value, is_complete FROM kva
    UNION ALL SELECT as_of, book, regime, value, is_complete FROM capital WHERE component = 'total'
)
SELECT book, figure, today.value, before.value, today.is_complete
FROM (FROM figures WHERE as_of = $as_of) AS today
LEFT JOIN (FROM figures WHERE as_of = $previous_date) AS before USING (book, figure)
ORDER BY book, figure
