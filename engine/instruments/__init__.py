"""What trades resolve into: cash flows and the options on them, as columns of plain data."""
