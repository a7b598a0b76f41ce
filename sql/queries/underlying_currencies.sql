-- The currencies in which each stock or issuer is traded, whose holidays its quotes keep.
SELECT underlying, list(DISTINCT currency)
FROM history.trade_versions
WHERE known_from <= $1 AND coalesce(known_until > $1, true) AND underlying IS NOT NULL
GROUP BY underlying
