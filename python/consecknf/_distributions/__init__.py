"""The distributions of runs, totals and waiting times."""
