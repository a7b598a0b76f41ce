SELECT run_id, as_of, NULL AS book, key || ': ' || detail AS detail
FROM chosen JOIN history.run_issues USING (run_id)
WHERE check_name = 'no_figure'
