"""Shards over threads and ranks, and their checkpoints."""
