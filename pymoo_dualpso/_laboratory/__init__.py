"""`suggest` and `record`, for evaluations that happen elsewhere, and the tables in which their results arrive."""
