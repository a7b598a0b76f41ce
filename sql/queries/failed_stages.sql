SELECT as_of, stage, description, is_current
FROM history.failed_stages
WHERE label = $label AND as_of BETWEEN $first AND $last
ORDER BY as_of DESC, stage_number
