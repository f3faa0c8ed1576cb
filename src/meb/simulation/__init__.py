"""Trajectories of any system, from one compiled integrator."""
