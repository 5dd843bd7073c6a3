"""Models in which factors of amplitude add up as logarithms."""
