INSERT INTO inputs.snapshots VALUES (?, ?, ?, ?)
