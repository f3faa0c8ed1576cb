"""The checked ensemble, its gaps, how its time is pooled, and how it is walked in blocks."""
