"""VIX futures and options in mixed Bergomi models."""

__version__ = "1.0.0"
