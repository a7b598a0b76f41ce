"""From instruments to the observables that they need, and to their values in any states."""
