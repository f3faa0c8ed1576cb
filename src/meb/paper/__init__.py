"""The methods of Lee et al. as printed; docs/equations.md leads from each equation to its code."""
