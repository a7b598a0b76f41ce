-- One row for each trade that is missing from some of a day's figures, with the cause.
SELECT
    as_of,  -- The business date of the figures.
    trade_id,  -- The trade, as named in its file.
    book,  -- The trade's own book.
    left_out_of,  -- all if it has no value; else one scenario method, kva, xva, daily_pnl, a regime or a stress test.
    reason,  -- invalid_trade, unsupported, missing_market_data, missing_fixing, below_shift or smile_breakdown.
    detail  -- The cause in words, with the mend.
FROM history.trade_failures
JOIN history.official_runs USING (run_id)
