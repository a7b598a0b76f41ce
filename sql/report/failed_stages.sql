-- The page itself is the proof that `report` no longer fails.
SELECT description FROM history.failed_stages
WHERE label = 'official' AND as_of = $as_of AND stage <> 'report'
ORDER BY stage_number
