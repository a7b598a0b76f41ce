-- Later loads that repeated some rows, and come from a release that did not record which.
SELECT file_name FROM inputs.loads
WHERE kind = ? AND load_id > ? AND path IS NULL AND rows_read > rows_new + rows_corrected
    AND load_id NOT IN (SELECT withdrawn_id FROM inputs.withdrawals)
ORDER BY load_id
