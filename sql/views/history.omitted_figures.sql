-- One row for each book that lacks a trade in some figure, in a run of any label. Views join it where DuckDB 1.1 fails on a correlated subquery.
SELECT
    run_id,  -- The run.
    book,  -- A book, any prefix of its path, or total.
    list(DISTINCT figure) AS figures  -- As in omissions.
FROM history.omissions
GROUP BY run_id, book
