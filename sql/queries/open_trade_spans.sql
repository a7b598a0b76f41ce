SELECT row_id, valid_from, valid_until FROM inputs.trade_spans
WHERE known_until IS NULL AND valid_until >= ?
