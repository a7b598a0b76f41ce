-- The days on which a trade is held in other terms than before the load, or only before or after.
INSERT INTO inputs.changes
WITH spans AS (
    SELECT
        digest,
        coalesce(closed < booked, false) AS is_invalid,
        held_from,
        held_until,
        if(known_from = $load_id, 1, -1) AS sign
    FROM history.trade_versions
    WHERE (known_from = $load_id OR known_until = $load_id) AND held_from < held_until
),
steps AS (
    SELECT digest, is_invalid, day, sum(sign) AS step
    FROM (
        SELECT digest, is_invalid, held_from AS day, sign FROM spans
        UNION ALL
        SELECT digest, is_invalid, held_until, -sign FROM spans
    )
    GROUP BY ALL
)
SELECT DISTINCT $load_id, 'trades', '', day, lead(day) OVER by_day - 1
FROM steps
WINDOW by_day AS (PARTITION BY digest, is_invalid ORDER BY day)
QUALIFY sum(step) OVER by_day <> 0
