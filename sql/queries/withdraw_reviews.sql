UPDATE inputs.reviews SET withdrawn_by = $load_id WHERE load_id = $withdrawn_id
