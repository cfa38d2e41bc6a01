"""Running evaluations in other processes or threads, and ending whatever they leave behind."""
