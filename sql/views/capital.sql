-- One row for each component of a book's capital under each regime on each day. They add up to the component total.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- A book, any prefix of its path, or total; each is charged as if it stood alone.
    regime,  -- basel_standardised, basel_2_5, frtb_sa or frtb_ima.
    component,  -- Such as girr_delta, stressed_var or imcc; or total.
    value,  -- In the base currency; positive for a requirement.
    NOT list_has_any(
        coalesce(figures, []), ['all', regime]
    ) AS is_complete  -- False if it lacks a trade of the book, or of one under it; see trade_failures.
FROM history.capital
LEFT JOIN history.omitted_figures USING (run_id, book)
JOIN history.official_runs USING (run_id)
