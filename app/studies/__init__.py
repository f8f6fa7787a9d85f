"""What a history of fitted days shows: error statistics, and how stable the parameters are."""
