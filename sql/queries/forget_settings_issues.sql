DELETE FROM history.run_issues
WHERE run_id IN (SELECT unnest($run_ids::BIGINT[]))
    AND kind = 'settings'
    AND check_name IN (SELECT unnest($checks::VARCHAR[]))
