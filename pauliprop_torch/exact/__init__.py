"""Right answers where they are cheap."""
