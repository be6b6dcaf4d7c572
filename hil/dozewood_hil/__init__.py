"""Hardware-in-the-loop tests for pytest. Every pytest run imports this, so it imports nothing."""
