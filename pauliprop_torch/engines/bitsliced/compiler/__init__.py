"""Walk → Plan: straight-line programs over bit planes, and their range B."""
