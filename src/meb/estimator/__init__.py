"""Our estimator: the paper's bound with weights that the data choose, unbiased, with errors."""
