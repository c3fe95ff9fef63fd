"""Results as sentences, tables, plots and one HTML page."""
