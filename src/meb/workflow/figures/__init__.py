"""One module a figure; each has `run(spec, inputs, outputs)`."""
