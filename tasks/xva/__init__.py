"""The stage `xva`: the valuation adjustments of each netting set."""
