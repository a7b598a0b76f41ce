DELETE FROM history.run_stages
WHERE is_shared AND stage = $stage AND run_id IN (SELECT unnest($run_ids::BIGINT[]))
