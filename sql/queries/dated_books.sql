-- The books that are kept by dates, each with its latest date up to today.
SELECT book, is_snapshot, max(date) FILTER (date <= $today) AS date
FROM (
    SELECT load_id, book, date, true AS is_snapshot FROM inputs.snapshots
    UNION ALL
    SELECT load_id, book, date, false FROM inputs.dated_books
)
WHERE load_id NOT IN (SELECT withdrawn_id FROM inputs.withdrawals)
GROUP BY ALL
