"""The stage `validate`: keeping bad trades and bad quotes out of the figures."""
