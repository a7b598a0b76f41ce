-- A trade is numbered by its first row.
SELECT
    min(row_id) OVER (PARTITION BY trade_id) AS trade,
    book,
    coalesce(date, DATE '1970-01-01') AS date,
    load_id,
    load_id NOT IN (SELECT withdrawn_id FROM inputs.withdrawals) AS stands
FROM inputs.trades
ORDER BY row_id
