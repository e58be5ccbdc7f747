"""What does the arithmetic. Engines know no files, and no method by name."""
