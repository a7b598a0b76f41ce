"""The stages `curves` and `smiles`: from validated quotes to the history of each market."""
