"""One module for each kind of task; each has `run(spec, inputs, outputs)`."""
