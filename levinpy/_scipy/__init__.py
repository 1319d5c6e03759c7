"""What stands between SciPy's conventions and levinpy's, for `levinpy.integrate`."""
