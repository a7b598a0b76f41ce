"""The stage `publish`: storing computed dates, and making them current all at once."""
