-- One row for each stock's split or dividend on an ex-date, as last loaded and before any check.
SELECT
    date,  -- The ex-date.
    symbol,  -- As in prices.
    split,  -- New shares for one old; null if there is no split.
    dividend,  -- For each new share, in the unit of the price; null if there is none.
    load_id  -- The load that brought this version; see loads.
FROM inputs.corporate_actions
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, symbol)
