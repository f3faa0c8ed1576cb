"""One module a table, which writes it from records."""
