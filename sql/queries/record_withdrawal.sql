INSERT INTO inputs.withdrawals
SELECT $load_id, $withdrawn_id, $reason, $account, NOT EXISTS (
    SELECT 1 FROM inputs.loads
    WHERE load_id > $withdrawn_id AND kind IN ($kind, 'reviews', 'withdrawal')
)
