SELECT max(as_of) FROM history.official_runs
