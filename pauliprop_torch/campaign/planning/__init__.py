"""Config → tasks → jobs. Every cluster job does this again, so it is quick."""
