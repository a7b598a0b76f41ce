-- One row for each VaR or ES of today's book under the daily moves of a stress period.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- A book, any prefix of its path, or total.
    name,  -- The name of the stress test.
    measure,  -- var or es.
    confidence,  -- The confidence level, as a decimal.
    horizon_days,  -- The horizon in business days, scaled from one day by its square root.
    estimator,  -- How the figure is read from the scenarios.
    scenarios,  -- The number of daily moves in the period.
    value,  -- In the base currency, positive for a loss; null if the estimator refuses it.
    NOT list_has_any(
        coalesce(figures, []), ['all', 'pv', 'stress ' || name]
    ) AS is_complete  -- False if it lacks a trade of the book, or of one under it; see trade_failures.
FROM history.stressed_measures
LEFT JOIN history.omitted_figures USING (run_id, book)
JOIN history.official_runs USING (run_id)
