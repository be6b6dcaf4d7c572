"""Hardware-in-the-loop tests for pytest. Every pytest run imports this, so it imports nothing."""

EXPECTATIONS_NAME = "dozewood-expected.json"
"""The file that marks a folder of recordings."""
