SELECT date, key, quote_load_id AS load_id, decision, reason, reviewer
FROM inputs.reviews
WHERE kind = $kind AND reviews.load_id <= $last_load_id AND date BETWEEN $first AND $last
    AND coalesce(withdrawn_by > $last_load_id, true)
QUALIFY reviews.load_id = max(reviews.load_id) OVER (PARTITION BY date, key, quote_load_id)
