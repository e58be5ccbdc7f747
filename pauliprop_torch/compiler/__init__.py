"""Circuit + Observable → Plan: straight-line programs over bit planes, and their range B."""
