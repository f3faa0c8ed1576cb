"""One module a format, which gives a `Table` or named variables; `signatures` picks the module."""
