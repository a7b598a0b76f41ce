SELECT date, load_id, book FROM inputs.snapshots
WHERE load_id NOT IN (SELECT withdrawn_id FROM inputs.withdrawals)
    AND (date, load_id) >= ($first::DATE, $load_id::BIGINT)
