"""What the commands ask of the published database."""
