"""Fitting a model to a day of quotes."""
