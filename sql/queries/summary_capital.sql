SELECT book, regime, value, is_complete
FROM all_runs.capital
WHERE is_current AND label = $label AND as_of = $as_of AND component = 'total'
ORDER BY book <> 'total', book, regime
