"""`suggest` and `record`, for evaluations that happen elsewhere."""
