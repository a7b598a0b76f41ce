UPDATE history.runs SET status = 'partial'
WHERE run_id IN (SELECT unnest(?::BIGINT[]))
    AND run_id IN (SELECT run_id FROM history.run_stages WHERE status = 'failed')
