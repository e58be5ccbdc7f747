"""Walk → walk, for every engine. docs/architecture.md says why each pass keeps the value."""
