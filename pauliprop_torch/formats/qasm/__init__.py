"""OpenQASM files."""
