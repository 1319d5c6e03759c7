"""Oscillatory integrals at a cost that hardly grows with frequency."""
