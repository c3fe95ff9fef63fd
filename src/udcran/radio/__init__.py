"""From places to a problem: layout, path loss, fading, link budget and weather."""
