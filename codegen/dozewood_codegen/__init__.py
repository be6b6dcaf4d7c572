"""The integer model, its file, and the C that computes it. Private to `dozewood`."""
