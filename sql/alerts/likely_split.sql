SELECT run_id, as_of, key AS book, detail
FROM chosen JOIN history.run_issues USING (run_id)
WHERE kind = 'daily_pnl' AND check_name = 'likely_split'
