-- One row for each forecast of any label that the next day's P&L can test. A day on which a book had neither risk nor P&L, to half a cent, tests nothing, and nor does a P&L of other trades than the forecast's.
SELECT
    today.label,  -- The set of figures.
    today.as_of,  -- The day of the P&L.
    forecast.book,  -- A book, any prefix of its path, or total.
    forecast.method,  -- The scenario method.
    forecast.measure,  -- var or es.
    forecast.confidence,  -- The confidence level, as a decimal.
    forecast.value AS forecast,  -- The figure of the business day before, in the base currency; positive for a loss.
    CASE forecast.measure
        WHEN 'var' THEN forecast.value ELSE forecast.tail_var
    END AS var,  -- The VaR at the same confidence; null for an ES that was stored without it.
    outcome.pnl_type,  -- hypothetical or actual.
    outcome.pnl,  -- In the base currency; positive for a gain.
    CASE forecast.measure
        WHEN 'var' THEN (-outcome.pnl > forecast.value)::DOUBLE
        ELSE list_dot_product(
            forecast.tail_weights, [(outcome.pnl < scenario)::DOUBLE FOR scenario IN forecast.tail_pnl]
        )
    END AS indicator  -- For VaR, 1 if the loss exceeded it, else 0. For ES, the share of its tail that the loss exceeded.
FROM history.runs AS today
JOIN (
    SELECT run_id, book, 'hypothetical' AS pnl_type, hypothetical AS pnl, trades_digest FROM history.daily_pnl
    UNION ALL
    SELECT run_id, book, 'actual', actual, reported_digest FROM history.daily_pnl WHERE actual IS NOT NULL
) AS outcome ON outcome.run_id = today.run_id
JOIN history.runs AS yesterday
    ON yesterday.is_current AND yesterday.label = today.label AND yesterday.as_of = today.previous_date
JOIN history.risk_measures AS forecast
    ON forecast.run_id = yesterday.run_id AND forecast.book = outcome.book
WHERE today.is_current
    AND forecast.horizon_days = 1
    AND coalesce(forecast.trades_digest = outcome.trades_digest, true)
    AND greatest(abs(forecast.value), abs(outcome.pnl)) >= 0.005
