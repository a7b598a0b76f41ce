-- What the trades in the base currency need on a day. Other markets have holidays of their own.
WITH held AS (
    SELECT
        product IN $with_cash_flows AS has_cash_flows,
        product IN $on_spot AS is_on_spot,
        product IN $with_options AS has_options,
        coalesce(try_cast(coalesce(expiry, maturity) AS DATE) > $day, true) AS is_running
    FROM history.trade_versions
    WHERE known_from <= $last_load_id AND coalesce(known_until > $last_load_id, true)
        AND currency = $currency AND coalesce(held_from <= $day AND held_until > $day, true)
)
SELECT DISTINCT input FROM (
    SELECT unnest([
        CASE WHEN has_cash_flows THEN 'swap rates' END,
        CASE WHEN has_options AND NOT is_on_spot AND is_running THEN 'swaption vols' END,
        CASE WHEN is_on_spot AND is_running THEN 'prices' END,
        CASE WHEN has_options AND is_on_spot AND is_running THEN 'option vols' END
    ]) AS input
    FROM held
)
WHERE input IS NOT NULL
