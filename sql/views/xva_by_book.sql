-- One row for each book's share of a netting set's adjustment.
SELECT
    as_of,  -- The business date of the figures.
    netting_set,  -- The netting set, as its trades name it.
    adjustment,  -- cva, dva, fca, fba, mva or colva.
    book,  -- A book, any prefix of its path, or total.
    value,  -- By the sensitivity-based method, in the base currency; positive where it adds to the cost.
    euler_value,  -- By Euler's rule (continuous marginal contribution), likewise.
    undefined_share,  -- The part of the whole adjustment, from 0 to 1, whose sensitivity-based split met a flat net value or delta.
    NOT EXISTS (
        SELECT 1 FROM history.omissions AS gap
        WHERE gap.run_id = xva_by_book.run_id AND gap.netting_set IS NOT NULL
            AND (gap.book = xva_by_book.book OR gap.netting_set = xva_by_book.netting_set)
            AND figure IN ('all', 'xva')
    ) AS is_complete  -- False if the netting set lacks a trade, or any set lacks one of this book; see trade_failures.
FROM history.xva_by_book
JOIN history.official_runs USING (run_id)
