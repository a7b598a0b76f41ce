"""What the input tables are, and how their names and values may be spelt."""
