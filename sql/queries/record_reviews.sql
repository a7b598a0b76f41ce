INSERT INTO inputs.reviews SELECT ?, ?, date, key, load_id, ?, ?, ?, NULL FROM changed_rows
