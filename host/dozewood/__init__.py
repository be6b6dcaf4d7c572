"""Sleep classification on wearables, bit-exact from raw sample to label."""
