-- One row for each book on each day: its P&L since the business day before.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- A book, any prefix of its path, or total.
    hypothetical,  -- The previous day's trades that had an official VaR, on this day's quotes with the valuation date held; base currency, positive for a gain.
    actual,  -- The desk's own P&L, in the base currency and positive for a gain; null unless supplied.
    front_office,  -- The hypothetical P&L by the desk's own pricers; null unless supplied.
    NOT EXISTS (
        SELECT 1 FROM history.omissions AS gap
        WHERE gap.run_id = daily_pnl.run_id AND gap.book = daily_pnl.book
            AND figure IN ('daily_pnl')
    ) AS is_complete,  -- False if the hypothetical P&L lacks a trade of the previous day's book; see trade_failures.
    coalesce(is_provisional, false) AS is_provisional,  -- True if a quarantined quote, or a jump that may be a split, bears materially on the book; see data_issues.
    on_raw_quotes  -- The hypothetical P&L if the quarantined quotes of both days are right; null if a trade has no price on them, or in a run from before this was computed.
FROM history.daily_pnl
JOIN history.official_runs USING (run_id)
