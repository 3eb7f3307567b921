"""Checking each line of CG on a run's own vectors. docs/allowances.md derives the bounds."""
