"""Weights, the sums Θ and L that they give, and the quadratic problem that joins them."""
