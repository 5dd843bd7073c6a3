"""Processing steps: each is an expression in operators, handed to a solver."""
