"""The look of every figure, and the page that shows one result."""
