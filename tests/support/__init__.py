"""Helpers that the tests share: plain versions of formulas, simulations and file writers."""
