INSERT INTO inputs.changes
SELECT * REPLACE ($load_id AS load_id) FROM inputs.changes WHERE load_id = $withdrawn_id
