-- The published days on which a load has changed the trades.
SELECT count(*), min(as_of), max(as_of) FROM history.official_runs
WHERE EXISTS (
    SELECT 1 FROM inputs.changes WHERE load_id = ? AND as_of BETWEEN first_date AND last_date
)
