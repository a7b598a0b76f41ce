-- A trade's rows of one risk type replace all its earlier ones of that day: those that are not
-- repeated are set to zero. One that is zero already is said again, in case the load that set it
-- to zero is withdrawn.
WITH known AS (
    SELECT * FROM inputs.crif
    WHERE withdrawn_by IS NULL AND date IN (SELECT date FROM incoming)
    QUALIFY load_id = max(load_id) OVER (PARTITION BY {key})
)
SELECT 0::BIGINT AS line, {key}, 0::DOUBLE AS amount, amount <> 0 AS was_counted
FROM known
SEMI JOIN incoming USING (date, book, trade_id, risk_type)
ANTI JOIN incoming USING ({key})
ORDER BY ALL
