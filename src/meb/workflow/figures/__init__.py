"""One module a figure, which draws it from records."""
