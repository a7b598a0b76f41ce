-- Those of them that counted until now.
CREATE OR REPLACE TEMPORARY TABLE changed_rows AS
SELECT * FROM inputs.{table}
WHERE coalesce(withdrawn_by = $load_id, true)
QUALIFY withdrawn_by = $load_id AND load_id = max(load_id) OVER (PARTITION BY {key})
