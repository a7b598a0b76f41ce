INSERT INTO history.alerts (raised, as_of, kind, book, detail, awaits_sending) VALUES (?, ?, ?, ?, ?, ?)
