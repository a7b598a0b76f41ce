SELECT DISTINCT file_name FROM inputs.loads
