"""Estimators of entropy production. They see data, never a system."""
