SELECT DISTINCT trade_id, book FROM history.trade_versions
WHERE known_until IS NULL AND trade_id IN (SELECT trade_id FROM incoming)
