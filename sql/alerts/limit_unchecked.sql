SELECT DISTINCT run_id, as_of, book, 'it has a limit, but no trades' AS detail
FROM chosen JOIN history.limit_use USING (run_id)
WHERE value IS NULL
