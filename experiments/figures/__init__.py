"""The figures and the table of S. Chen, K. Serkh and J. Bremer, "On the adaptive Levin method"."""
