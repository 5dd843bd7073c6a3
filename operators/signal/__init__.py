"""Small factors that the models share: filters, interpolation, moveout and directivity."""
