-- One row for each book on each day.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- A book, any prefix of its path, or total.
    trades,  -- How many priced trades it holds.
    pv,  -- Present value in the base currency; positive for an asset.
    NOT EXISTS (
        SELECT 1 FROM history.omissions AS gap
        WHERE gap.run_id = book_values.run_id AND gap.book = book_values.book
            AND figure IN ('all', 'pv')
    ) AS is_complete  -- False if it lacks a trade of the book, or of one under it; see trade_failures.
FROM history.book_values
JOIN history.official_runs USING (run_id)
