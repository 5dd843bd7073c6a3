"""One more trip through the water, which predicts water-layer multiples."""
