"""The weights w: their algebra, and the special functions behind them."""
