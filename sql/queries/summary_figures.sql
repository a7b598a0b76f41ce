SELECT run_id, book, trades, pv, measure, confidence, method, risk.value, kva.value AS kva
FROM history.runs
JOIN history.book_values USING (run_id)
JOIN history.risk_measures AS risk USING (run_id, book)
LEFT JOIN history.kva USING (run_id, book)
WHERE is_current AND label = $label AND as_of = $as_of AND is_official AND horizon_days = 1
ORDER BY book <> 'total', book, measure DESC, confidence DESC
