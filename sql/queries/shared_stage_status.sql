SELECT max(status) FROM history.run_stages WHERE is_shared AND stage = $stage AND run_id = $run_id
