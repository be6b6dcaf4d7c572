"""Accelerometer drivers. Each reads a FIFO into the core's sample layout."""
