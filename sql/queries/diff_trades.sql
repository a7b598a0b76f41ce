-- The trades whose versions differ, between a day as one load knew it and a day as another did.
WITH compared AS (
    SELECT
        versions.* EXCLUDE (load_id, line, valid_from, valid_until, digest, known_from, known_until),
        run
    FROM history.trade_versions AS versions
    JOIN (VALUES (0, $before_load, $before_day), (1, $after_load, $after_day)) AS runs(run, known, day)
        ON known_from <= known AND coalesce(known_until > known, true)
        AND valid_from <= day AND valid_until > day
    QUALIFY count(*) OVER (PARTITION BY row_id) = 1
)
SELECT trade_id, any_value(compared) FILTER (run = 0), any_value(compared) FILTER (run = 1)
FROM compared
GROUP BY trade_id
HAVING bool_or(held_from < held_until AND held_from <= $last AND held_until > $first)
ORDER BY trade_id
