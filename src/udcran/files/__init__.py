"""Scenarios, channel files and site files in; results out."""
