"""`run_campaign`: the loop that connects an algorithm, the workers and a journal."""
