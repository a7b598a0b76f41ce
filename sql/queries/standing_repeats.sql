-- Only trades have dates here.
SELECT date, load_id, row_ids FROM inputs.repeats
WHERE load_id NOT IN (SELECT withdrawn_id FROM inputs.withdrawals)
    AND if(
        $kind = 'trades',
        (date, load_id) >= ($first::DATE, $load_id::BIGINT) AND date IS NOT NULL,
        load_id IN (SELECT load_id FROM inputs.loads WHERE kind = $kind)
    )
