"""One module for each thing that a config can ask for; each has `products`."""
