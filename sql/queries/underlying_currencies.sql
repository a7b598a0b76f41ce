-- The currencies in which each stock or issuer is traded, whose holidays its quotes keep.
SELECT underlying, list(DISTINCT currency)
FROM inputs.trades
WHERE load_id <= ? AND underlying IS NOT NULL AND currency IS NOT NULL
GROUP BY underlying
