"""Taking dates through the stages, a chunk at a time, and recording how each stage went."""
