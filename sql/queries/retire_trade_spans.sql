UPDATE inputs.trade_spans AS spans SET known_until = ?
FROM incoming
WHERE known_until IS NULL AND spans.row_id = incoming.row_id AND spans.valid_from = incoming.valid_from
