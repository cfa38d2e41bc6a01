"""`run_campaign`: evaluations on many workers, each kept in a journal."""
