"""Many solves: comparisons, sweeps, schedules, data sets and plans."""
