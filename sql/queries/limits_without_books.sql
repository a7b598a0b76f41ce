-- With the books that there are instead.
SELECT DISTINCT run_id, book, (SELECT list(book) FROM history.book_values WHERE run_id = limit_use.run_id)
FROM history.limit_use
WHERE run_id IN (SELECT unnest(?::BIGINT[])) AND value IS NULL
ORDER BY run_id, book
