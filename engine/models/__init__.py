"""Black, Bachelier, shifted SABR and Hull-White: each formula once."""
