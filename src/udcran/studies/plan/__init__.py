"""Planning a fronthaul: how much spectrum, in what rain, and where to lay fibre."""
