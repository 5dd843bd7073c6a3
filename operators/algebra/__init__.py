"""The operator base class, named axes, blocks, and the checks of an adjoint."""
