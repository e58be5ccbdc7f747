"""What is stored, and the tables that are made from it."""
