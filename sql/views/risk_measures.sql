-- One row for each VaR or ES of each book and method on each day.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- A book, any prefix of its path, or total.
    method,  -- The scenario method.
    is_official,  -- True for the first method in the settings.
    measure,  -- var or es.
    confidence,  -- The confidence level, as a decimal.
    horizon_days,  -- The horizon, in business days.
    estimator,  -- How the figure is read from the scenarios.
    value,  -- In the base currency; positive for a loss.
    lower,  -- The lower end of its confidence interval; null unless the scenarios are independent, equally likely and ranked.
    upper,  -- The upper end; also null if even the worst scenario does not reach that confidence.
    NOT list_has_any(
        coalesce(figures, []), ['all', method, method || ' over ' || horizon_days || ' days']
    ) AS is_complete  -- False if it lacks a trade of the book, or of one under it; see trade_failures.
FROM history.risk_measures
LEFT JOIN history.omitted_figures USING (run_id, book)
JOIN history.official_runs USING (run_id)
