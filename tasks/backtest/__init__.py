"""The stage `backtest`, and the backtests of a file of anyone's forecasts."""
