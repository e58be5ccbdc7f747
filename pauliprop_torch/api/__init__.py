"""What the package exports, with the options that its functions share."""
