"""Weighted MMSE on all sub-channels at once: the first answer, and two of the baselines."""
