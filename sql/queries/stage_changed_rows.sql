CREATE OR REPLACE TEMPORARY TABLE compared_rows AS
WITH known AS (
    SELECT * FROM inputs.{table}
    WHERE {in_range} AND withdrawn_by IS NULL
    QUALIFY load_id = max(load_id) OVER (PARTITION BY {key})
)
SELECT
    incoming.*,
    known.load_id IS NULL AS is_new,
    CASE WHEN NOT ({differs}) THEN known.row_id END AS repeated_row
FROM incoming
LEFT JOIN known ON {same_key};

CREATE OR REPLACE TEMPORARY TABLE changed_rows AS
SELECT * EXCLUDE (repeated_row) FROM compared_rows WHERE repeated_row IS NULL ORDER BY line, {key}
