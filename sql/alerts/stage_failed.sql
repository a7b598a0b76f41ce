SELECT run_id, as_of, NULL AS book, description AS detail
FROM chosen JOIN history.failed_stages USING (run_id, as_of)
