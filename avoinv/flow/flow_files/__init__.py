"""Reading flow files, and writing a first one."""
