"""One file for each product: its terms, and how its trades resolve into instruments."""
