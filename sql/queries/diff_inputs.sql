-- Each key's rows as the two runs knew them, where they differ and either run rests on that key.
WITH touched AS (
    SELECT DISTINCT {key} FROM inputs.{table} AS rows
    WHERE (
            (load_id <= $before_load) <> (load_id <= $after_load)
            OR (withdrawn_by <= $before_load) <> (withdrawn_by <= $after_load)
        )
        AND EXISTS (
            SELECT 1 FROM history.run_inputs AS used
            WHERE run_id IN ($before, $after) AND kind = '{table}' AND {is_used}
        )
),
versions AS (
    SELECT rows.* FROM inputs.{table} AS rows JOIN touched ON {same_key}
)
SELECT
    concat_ws(' ', {key}) AS item,
    arg_max(versions, load_id)
        FILTER (load_id <= $before_load AND coalesce(withdrawn_by > $before_load, true)) AS before,
    arg_max(versions, load_id)
        FILTER (load_id <= $after_load AND coalesce(withdrawn_by > $after_load, true)) AS after
FROM versions
GROUP BY {key}
ORDER BY {key}
