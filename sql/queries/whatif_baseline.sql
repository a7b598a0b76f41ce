SELECT part, content FROM history.whatif_basis WHERE run_id = ?
