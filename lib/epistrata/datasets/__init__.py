"""Layer 5: the papers' inputs and the world's countries, as ready models."""
