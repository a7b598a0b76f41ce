-- The loads of these bytes, unless other bytes have since been loaded from the same place. For each
-- table the latest that stands, or else the latest that was withdrawn.
SELECT kind, load_id, rows_read, load_id IN (SELECT withdrawn_id FROM inputs.withdrawals) AS is_withdrawn
FROM inputs.loads
WHERE sha256 = $sha256 AND options = coalesce($options, options)
    AND NOT EXISTS (
        SELECT 1 FROM inputs.loads AS here
        WHERE path = $path AND options = loads.options
        HAVING arg_max(sha256, load_id) <> $sha256
    )
QUALIFY row_number() OVER (PARTITION BY kind ORDER BY is_withdrawn, load_id DESC) = 1
ORDER BY kind
