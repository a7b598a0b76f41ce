SELECT
    run_id, book, trades, pv, measure, confidence, method, risk.value, kva.value AS kva,
    book_values.is_complete AND risk.is_complete AND kva.is_complete IS NOT FALSE AS is_complete
FROM all_runs.book_values
JOIN all_runs.risk_measures AS risk USING (run_id, label, is_current, as_of, book)
LEFT JOIN all_runs.kva USING (run_id, label, is_current, as_of, book)
WHERE is_current AND label = $label AND as_of = $as_of AND is_official AND horizon_days = 1
ORDER BY book <> 'total', book, measure DESC, confidence DESC
