SELECT run_id, as_of, NULL AS book,
    printf('%d trades could not be priced, among them %s', count(DISTINCT trade_id), min(trade_id))
        AS detail
FROM chosen JOIN history.trade_failures USING (run_id)
GROUP BY run_id, as_of
