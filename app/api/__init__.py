"""The HTTP service: one router a resource, its errors and its middleware."""
