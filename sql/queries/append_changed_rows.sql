INSERT INTO inputs.{table} BY NAME
SELECT
    ? AS load_id,
    (SELECT count(*) FROM inputs.{table}) + row_number() OVER () - 1 AS row_id,
    * EXCLUDE (is_new)
FROM {source}
