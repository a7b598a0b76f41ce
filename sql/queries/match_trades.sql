-- For each incoming row, a stored one with the same terms that is in force on its date or later.
WITH known AS (
    SELECT trades.*, valid_from, valid_until
    FROM inputs.trade_spans JOIN inputs.trades USING (row_id)
    WHERE known_until IS NULL AND valid_until > (SELECT min(date) FROM incoming)
)
SELECT
    place,
    arg_min(known.row_id, valid_from) AS row_id,
    bool_or(valid_from <= incoming.date) AS is_in_force
FROM incoming
JOIN known ON {same_terms} AND valid_until > incoming.date
GROUP BY place
