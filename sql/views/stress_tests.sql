-- One row for each stress test of the settings, for each book on each day.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- A book, any prefix of its path, or total.
    name,  -- The name of the test.
    pnl,  -- The change in value, in the base currency; positive for a gain.
    is_complete  -- False if a factor has no history in the period, or a trade of the book has no price; see data_issues and trade_failures.
FROM history.stress_tests
JOIN history.official_runs USING (run_id)
