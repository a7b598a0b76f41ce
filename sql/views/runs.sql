-- One row for each attempt to produce a date, current, replaced or failed.
SELECT
    run_id,  -- Numbers the runs in order; the key of the tables in the history schema.
    as_of,  -- The business date of the figures.
    label,  -- official, or the name of a set of figures kept beside the official ones.
    status,  -- succeeded, partial (some trades could not be priced, or a late stage failed) or failed.
    is_current,  -- True for the run whose figures stand for its date and label.
    started,  -- When the date's work began, in UTC.
    finished,  -- When it ended, in UTC.
    code_version,  -- The release, and a digest of its source.
    settings,  -- The settings that bear on the figures, as JSON.
    input_fingerprint,  -- A digest of the quotes, fixings and trades that the figures rest on.
    last_load_id,  -- The latest load that was known to the run.
    known_at,  -- For a reproduction, the time after which loads were disregarded, in UTC.
    pruned,  -- When retention deleted its detail, in UTC; null while it is whole.
    error  -- Why it failed; otherwise null.
FROM history.runs
WHERE status <> 'pending'
