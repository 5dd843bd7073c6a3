"""The steps that use wells: the tie, and elastic inversion."""
