"""Likelihood, optimisation and task execution. Nothing here knows a method."""
