"""Learners that are there for comparison. They make no model file, and run only on the host."""
