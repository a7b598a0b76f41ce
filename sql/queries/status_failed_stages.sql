SELECT 'failed_stage', min(as_of), max(as_of), count(*), first(description ORDER BY as_of DESC)
FROM history.failed_stages
WHERE label = 'official' AND (stage <> 'report' OR as_of = (SELECT max(as_of) FROM history.official_runs))
GROUP BY stage_number
ORDER BY stage_number
