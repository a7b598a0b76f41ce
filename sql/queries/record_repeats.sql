INSERT INTO inputs.repeats VALUES (?, ?, ?)
