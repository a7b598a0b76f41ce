INSERT INTO inputs.dated_books
SELECT ?, max(date), book FROM incoming WHERE date > DATE '1970-01-01' GROUP BY book
