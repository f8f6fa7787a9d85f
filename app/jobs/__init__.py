"""Jobs: their records in Redis, which are the truth, and their tickets in RQ's queues."""
