"""Life distributions. This is the only part that needs SciPy on import."""
