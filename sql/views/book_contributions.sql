-- One row for each book's share of the official one-day VaR or ES of the book above it.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- The book whose figure is shared out.
    part,  -- A book directly under it.
    measure,  -- var or es.
    confidence,  -- The confidence level, as a decimal.
    contribution,  -- Its Euler share, in the base currency and positive for a loss.
    stand_alone,  -- The figure of it alone; null if the estimator refuses it.
    incremental,  -- The figure less what it would be without it; null if the estimator refuses that.
    NOT EXISTS (
        SELECT 1 FROM history.omissions AS gap
        WHERE gap.run_id = book_contributions.run_id AND gap.book = book_contributions.book
            AND figure IN ('all', 'official')
    ) AS is_complete  -- False if it lacks a trade of the book, or of one under it; see trade_failures.
FROM history.book_contributions
JOIN history.official_runs USING (run_id)
