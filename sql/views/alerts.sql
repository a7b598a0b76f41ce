-- One row for each thing that someone should know of. Alerts are kept when their run is replaced.
SELECT
    as_of,  -- The business date concerned.
    raised,  -- When it was first seen, in UTC.
    kind,  -- Such as limit_breach or run_failed. The page on operations lists them all.
    book,  -- The book concerned, if there is one.
    detail,  -- What happened, in words.
    run_id,  -- The run that raised it, if one did.
    load_id  -- The load that raised it, if one did.
FROM history.alerts
