"""Where traces lie, from their headers."""
