"""Papers' features in floating point that need an even grid of samples: a module for each paper."""
