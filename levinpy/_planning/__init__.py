"""What a plan needs from Python: values of f and of w, and the loop that hands them to the kernel."""
