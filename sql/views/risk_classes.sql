-- One row for each risk class of each official one-day VaR or ES. A book's contributions add up to its figure.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- A book, any prefix of its path, or total.
    risk_class,  -- rates, rates_vol, equity, equity_vol, fx, fx_vol, credit, or cross for what they add by moving together.
    measure,  -- var or es.
    confidence,  -- The confidence level, as a decimal.
    contribution,  -- Its Euler share, in the base currency and positive for a loss.
    stand_alone,  -- The figure of it alone; null if the estimator refuses it.
    incremental,  -- The figure less what it would be without it; null if the estimator refuses that.
    NOT EXISTS (
        SELECT 1 FROM history.omissions AS gap
        WHERE gap.run_id = risk_classes.run_id AND gap.book = risk_classes.book
            AND figure IN ('all', 'official')
    ) AS is_complete  -- False if it lacks a trade of the book, or of one under it; see trade_failures.
FROM history.risk_classes
JOIN history.official_runs USING (run_id)
