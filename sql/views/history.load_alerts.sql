-- One row for each alert of a load that is neither withdrawn nor replaced by another snapshot of its day.
SELECT
    load_id,  -- The load that raised it.
    as_of,  -- The business date concerned.
    kind,  -- book_closed or days_restated.
    book,  -- The book concerned.
    detail  -- What happened, in words.
FROM history.alerts AS raised
WHERE load_id IS NOT NULL
    AND load_id NOT IN (SELECT withdrawn_id FROM inputs.withdrawals)
    AND NOT EXISTS (
        SELECT 1 FROM inputs.snapshots AS own
        JOIN inputs.snapshots AS later USING (date, book)
        JOIN inputs.loads ON loads.load_id = later.load_id
        WHERE own.load_id = raised.load_id AND later.load_id > own.load_id
            AND rows_new + rows_corrected > 0
            AND later.load_id NOT IN (SELECT withdrawn_id FROM inputs.withdrawals)
    )
