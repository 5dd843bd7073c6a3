"""Linear operators with exact adjoints: arrays in, arrays out."""
