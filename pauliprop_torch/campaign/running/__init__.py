"""What a job does."""
