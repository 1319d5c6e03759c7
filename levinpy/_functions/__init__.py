"""Evaluates the user's functions."""
