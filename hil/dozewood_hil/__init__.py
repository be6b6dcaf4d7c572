"""Hardware-in-the-loop tests for pytest."""
