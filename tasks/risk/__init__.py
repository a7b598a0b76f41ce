"""The stages `scenarios` and `risk`: VaR, ES, sensitivities, P&L and stress tests."""
