"""The systems, and the questions that they answer."""
