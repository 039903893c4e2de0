"""The sphere and the plane, habitats, deme graphs and surfaces."""
