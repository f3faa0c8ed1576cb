"""One module a format. Each gives a `Table` or named variables, and `detect` chooses among them."""
