"""NEEP, the neural estimator of entropy production that the paper compares with: Appendix E."""
