-- The change in the whole book's ES, which is the sum of those in its trades' contributions.
WITH official AS (
    SELECT DISTINCT as_of, method FROM risk_measures WHERE is_official AND as_of IN ($as_of, $previous_date)
),
amended AS (
    SELECT trade_id FROM history.trade_versions
    WHERE known_until IS NULL AND valid_from <= $as_of AND valid_until > $previous_date
        AND (valid_from > $previous_date OR valid_until <= $as_of)
    GROUP BY trade_id
    HAVING count(DISTINCT digest) > 1
),
shares AS (
    SELECT
        trade_id,
        max(value) FILTER (as_of = $as_of) AS today,
        max(value) FILTER (as_of = $previous_date) AS before
    FROM risk_contributions JOIN official USING (as_of, method)
    WHERE book = 'total' AND measure = 'es' AND confidence = $es_confidence
    GROUP BY trade_id
)
SELECT
    CASE
        WHEN before IS NULL THEN 'trades that came in'
        WHEN today IS NULL THEN 'trades that left'
        WHEN trade_id IN (SELECT trade_id FROM amended) THEN 'trades that were amended'
        ELSE 'trades held on both days'
    END AS cause,
    sum(coalesce(today, 0) - coalesce(before, 0)) AS change
FROM shares
-- Retention may have deleted one day's detail.
WHERE (SELECT count(today) > 0 AND count(before) > 0 FROM shares)
GROUP BY cause
ORDER BY abs(change) DESC
