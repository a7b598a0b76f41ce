"""Understanding a figure: sensitivities, risk classes, approximations, explained P&L, stress."""
