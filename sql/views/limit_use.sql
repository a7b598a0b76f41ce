-- One row for each limit in the settings on each day.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- The book that the limit is on.
    measure,  -- var or es.
    confidence,  -- The confidence level, as a decimal.
    amount,  -- The limit, in the base currency.
    value,  -- The official figure, positive for a loss; null if there is no such book that day.
    value / amount AS used,  -- The share of the limit that is used.
    value > amount AS is_breached,  -- True if the figure is over the limit.
    value IS NOT NULL AND NOT EXISTS (
        SELECT 1 FROM history.omissions AS gap
        WHERE gap.run_id = limit_use.run_id AND gap.book = limit_use.book
            AND figure IN ('all', 'official')
    ) AS is_complete  -- False if there is no figure, or it lacks a trade: the limit may then be breached unseen.
FROM history.limit_use
JOIN history.official_runs USING (run_id)
