"""What every folder of tasks/ may use: errors, the workspace, progress, records and frames."""
