SELECT min(trade_id) FROM history.trade_versions
WHERE known_until IS NULL AND trade_id IN (SELECT unnest(?::VARCHAR[]))
