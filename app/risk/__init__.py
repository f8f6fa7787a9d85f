"""Pricing from a calibrated surface: live marks, distributions, portfolios and scenarios."""
