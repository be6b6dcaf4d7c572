"""Hypnograms and diaries: what people wrote down about a night."""
