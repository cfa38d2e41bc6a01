"""What a run tells its user, in words and in files."""
