"""The integer signals of Boe et al. 2019, and the arithmetic that they share."""
