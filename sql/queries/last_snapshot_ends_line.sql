SELECT arg_max(ends_line, load_id) FROM inputs.snapshots
WHERE book = ? AND load_id NOT IN (SELECT withdrawn_id FROM inputs.withdrawals)
