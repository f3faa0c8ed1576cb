"""One module a table; each has `run(spec, inputs, outputs)`."""
