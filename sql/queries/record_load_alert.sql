INSERT INTO history.alerts (load_id, raised, as_of, kind, book, detail, awaits_sending)
VALUES (?, ?, ?, ?, ?, ?, ?)
