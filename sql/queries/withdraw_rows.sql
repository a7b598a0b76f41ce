-- The rows of withdrawn loads, but for the incoming ones, which a load that stands has repeated.
UPDATE inputs.{table} SET withdrawn_by = ?
WHERE withdrawn_by IS NULL
    AND load_id IN (SELECT withdrawn_id FROM inputs.withdrawals)
    AND row_id NOT IN (SELECT row_id FROM incoming)
