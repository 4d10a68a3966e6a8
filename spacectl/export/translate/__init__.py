"""Python to C: kernels are translated from their source, and the NumPy around them is traced."""
