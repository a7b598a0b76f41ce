-- Of the trades held on a day, how many the incoming snapshot lacks. One that has run its course
-- is expected to go.
SELECT
    book,
    count(*) FILTER (is_lacking) AS lacking,
    count(*) FILTER (is_running) AS running,
    count(*) FILTER (is_running AND is_lacking) AS cut_short
FROM (
    SELECT
        book,
        trade_id NOT IN (SELECT trade_id FROM incoming) AS is_lacking,
        coalesce(try_cast(coalesce(expiry, maturity) AS DATE) > $day, true) AS is_running
    FROM history.trade_versions
    WHERE known_until IS NULL AND held_from <= $day AND held_until > $day
        AND ($book = 'total' OR starts_with(book || '/', $book || '/'))
)
GROUP BY book
ORDER BY book
