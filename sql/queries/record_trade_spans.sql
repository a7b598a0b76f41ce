INSERT INTO inputs.trade_spans SELECT row_id, valid_from, valid_until, ?, NULL FROM incoming
