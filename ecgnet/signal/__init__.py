"""What a recording is, the names of its leads, its voltage, and simulated signals. It needs NumPy alone."""
