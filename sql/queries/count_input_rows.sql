SELECT count(*) FROM inputs.{table}
