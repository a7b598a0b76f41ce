-- One row for each P&L that a desk reported, as last loaded and before any check.
SELECT
    date,  -- The day of the P&L.
    book,  -- A book, any prefix of its path, or total.
    pnl,  -- Since the business day before, in the base currency; positive for a gain.
    load_id  -- The load that brought this version; see loads.
FROM inputs.actual_pnl
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, book)
