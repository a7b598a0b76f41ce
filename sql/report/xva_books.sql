SELECT
    book,
    sum(value) FILTER (adjustment = 'cva') AS "CVA",
    sum(value) FILTER (adjustment = 'dva') AS "DVA",
    sum(value) FILTER (adjustment IN ('fca', 'fba')) AS "FVA",
    bool_and(is_complete)
FROM xva_by_book
WHERE as_of = $as_of AND NOT contains(book, '/')
GROUP BY book
ORDER BY book <> 'total', "CVA" DESC, book
