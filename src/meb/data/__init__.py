"""Trajectories as the estimators see them: checked once, then read in small chunks."""
