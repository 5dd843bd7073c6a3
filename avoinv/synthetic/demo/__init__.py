"""The demo's earth, and the line that is shot over it."""
