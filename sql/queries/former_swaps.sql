-- Earlier versions that could be the swap of an option that has expired by these days.
WITH known AS (
    FROM history.trade_versions
    JOIN (SELECT load_id, loaded_at::DATE AS loaded_on FROM inputs.loads) USING (load_id)
    WHERE known_from <= $last_load_id AND coalesce(known_until > $last_load_id, true)
),
options AS (
    SELECT book, strike FROM known
    WHERE valid_from <= $last AND valid_until > $first
        AND try_cast(expiry AS DATE) <= $last + 14  -- an expiry on a holiday can move back
)
SELECT * EXCLUDE (row_id, valid_from, valid_until, known_from, known_until)
FROM known SEMI JOIN options USING (book, strike)
WHERE expiry IS NULL AND valid_until <= $first
ORDER BY trade_id, valid_from
