SELECT run_id, as_of, book,
    printf('the %sloss of %,.0f exceeded var %g%% of %,.0f',
        if(pnl_type = 'actual', 'actual ', ''), -pnl, confidence * 100, forecast) AS detail
FROM chosen JOIN backtest_observations USING (as_of)
WHERE error IS NULL AND is_exception AND measure = 'var'
    AND method = $method AND confidence = $confidence
