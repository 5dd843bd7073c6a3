"""The table of steps, which the command line, flows, `init` and the report all read."""
