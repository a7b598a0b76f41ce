-- One row for each hypothetical P&L from a desk's own pricers, as last loaded and before any check.
SELECT
    date,  -- The day of the P&L.
    book,  -- A book, any prefix of its path, or total.
    hypothetical,  -- The previous day's book on this day's quotes, in the base currency; positive for a gain.
    load_id  -- The load that brought this version; see loads.
FROM inputs.front_office_pnl
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, book)
