SELECT run_id, as_of, NULL AS book, error AS detail
FROM chosen
WHERE error IS NOT NULL
