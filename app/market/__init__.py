"""Quotes: their files, their contracts, and the slices that a fit needs."""
