-- One row for each fixing, as last loaded and before any check.
SELECT
    date,  -- The fixing date.
    index,  -- The name of the index.
    rate,  -- As a decimal.
    load_id  -- The load that brought this version; see loads.
FROM inputs.fixings
WHERE withdrawn_by IS NULL
QUALIFY load_id = max(load_id) OVER (PARTITION BY date, index)
