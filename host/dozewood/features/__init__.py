"""The reference library: what the engine computes, in NumPy, and the papers' float forms."""
