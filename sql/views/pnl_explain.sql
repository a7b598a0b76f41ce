-- One row for each book on each day: its change in value with what it was paid, and the parts that add up to that. Base currency, positive for a gain.
SELECT
    as_of,  -- The business date of the figures.
    book,  -- A book, any prefix of its path, or total.
    total,  -- The change in PV since the business day before, plus the payments that fell due and the dividends of shares.
    carry,  -- The passing of time with no quote moving, payments included; also what forwards and options lose by a dividend.
    rates,  -- The move of the curves.
    vol_level,  -- The move of the level of smiles, and of equity and FX vols.
    smile_shape,  -- The move of the slope and curvature of smiles.
    spot,  -- The move of stock prices and exchange rates.
    credit,  -- The move of spreads, hazard rates and recoveries.
    new_trades,  -- The value of the trades that came in, less that of those that left or were struck afresh.
    total - carry - rates - vol_level - smile_shape - spot - credit - new_trades AS residual,  -- What the moves add by acting together, and what new fixings change.
    NOT EXISTS (
        SELECT 1 FROM history.omissions AS gap
        WHERE gap.run_id = pnl_explain.run_id AND gap.book = pnl_explain.book
            AND figure IN ('all', 'pv', 'daily_pnl')
    ) AS is_complete  -- False if it lacks a trade of the book, or of one under it; see trade_failures.
FROM history.pnl_explain
JOIN history.official_runs USING (run_id)
