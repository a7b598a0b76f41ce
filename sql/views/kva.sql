-- One row for each book on each day: the lifetime cost of its capital, by the official method.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- A book, any prefix of its path, or total.
    value,  -- KVA with capital max(ES, KVA), in the base currency; positive for a cost.
    linear_value,  -- KVA with capital ES, in the base currency; positive for a cost.
    standard_error,  -- Of the value, from the simulation of paths; zero on the forward path.
    NOT EXISTS (
        SELECT 1 FROM history.omissions AS gap
        WHERE gap.run_id = kva.run_id AND gap.book = kva.book
            AND figure IN ('all', 'kva')
    ) AS is_complete  -- False if it lacks a trade of the book, or of one under it; see trade_failures.
FROM history.kva
JOIN history.official_runs USING (run_id)
