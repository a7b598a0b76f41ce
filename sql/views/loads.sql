-- One row for each table loaded from a file, each review and each withdrawal. Its rows are in the inputs schema.
SELECT
    loads.load_id,  -- Numbers the loads in order.
    loads.loaded_at,  -- When it was loaded, in UTC.
    loads.file_name,  -- The file, as it was named then.
    loads.sha256,  -- The hash of the file's bytes.
    loads.options,  -- What was supplied beside the file, as JSON.
    loads.kind,  -- The input table, or reviews, or withdrawal.
    loads.rows_read,  -- Rows in the file.
    loads.rows_new,  -- Rows whose key had not been seen.
    loads.rows_corrected,  -- Rows that replace an earlier, different row.
    loads.notes,  -- What its owner should know, one note a line; null if nothing.
    withdrawal.loaded_at AS withdrawn,  -- When it was withdrawn, in UTC; null while it stands.
    withdrawals.reason AS withdrawal_reason,  -- Why, as it was given.
    withdrawals.account AS withdrawn_by  -- The account that withdrew it.
FROM inputs.loads
LEFT JOIN inputs.withdrawals ON withdrawals.withdrawn_id = loads.load_id
LEFT JOIN inputs.loads AS withdrawal ON withdrawal.load_id = withdrawals.load_id
