-- Some stages check their own keys.
SELECT key, detail
FROM history.run_issues
JOIN history.runs USING (run_id)
WHERE is_current AND label = $label AND as_of = $as_of AND (
    kind = 'settings'
    OR check_name IN ('unused_shock', 'unused_factor', 'unused_correlation', 'unknown_desk')
)
ORDER BY key, detail
