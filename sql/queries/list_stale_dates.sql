SELECT as_of FROM stale_dates ORDER BY as_of
