SELECT
    concat_ws(' ', kind, date, key, 'review'),
    arg_max(decision || ': ' || reason, load_id)
        FILTER (load_id <= $before_load AND coalesce(withdrawn_by > $before_load, true)) AS before,
    arg_max(decision || ': ' || reason, load_id)
        FILTER (load_id <= $after_load AND coalesce(withdrawn_by > $after_load, true)) AS after
FROM inputs.reviews
WHERE EXISTS (
    SELECT 1 FROM history.run_inputs AS used
    WHERE run_id IN ($before, $after) AND used.kind = reviews.kind AND date BETWEEN first_date AND last_date
)
GROUP BY kind, date, key
HAVING before IS DISTINCT FROM after
ORDER BY kind, date, key
