"""The ways to fit a recipe. scikit-learn is imported only to fit."""
