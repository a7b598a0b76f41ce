"""The stage `ingest`: reading input files into typed tables, and loading them into the store."""
