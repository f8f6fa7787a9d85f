"""Models, and the prices of futures and options in them."""
