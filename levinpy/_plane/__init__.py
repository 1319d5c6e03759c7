"""Double integrals: the loop with the kernel, the limits of y, and what is said and drawn about the result."""
