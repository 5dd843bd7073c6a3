"""How kernels are compiled and threaded, and the vector lanes that they work in."""
