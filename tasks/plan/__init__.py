"""What was asked for, and which dates a run therefore produces, from which loads."""
