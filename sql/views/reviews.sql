-- One row for each time that an analyst accepted or rejected a quote. The latest counts, until the quote is corrected.
SELECT
    reviews.date AS as_of,  -- The date of the quote.
    reviews.kind,  -- Its input table.
    reviews.key,  -- Its key, as in data_issues.
    reviews.decision,  -- accept or reject.
    reviews.reason,  -- As the analyst gave it.
    reviews.reviewer,  -- The account that ran the command.
    loads.loaded_at AS reviewed_at  -- When, in UTC.
FROM inputs.reviews
JOIN inputs.loads USING (load_id)
WHERE reviews.withdrawn_by IS NULL
