"""Rules on readings with more than two states."""
