SELECT kind, file_name, withdrawn FROM loads WHERE load_id = ?
