"""One module a command. Each defines a function `command` and takes the name of its module."""
