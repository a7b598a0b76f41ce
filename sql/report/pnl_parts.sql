SELECT name, value
FROM (UNPIVOT (SELECT * EXCLUDE (as_of, book, total, is_complete) FROM pnl_explain WHERE as_of = $as_of AND book = 'total') ON COLUMNS(*))
WHERE abs(value) >= 0.005
ORDER BY value DESC, name
