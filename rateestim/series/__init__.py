"""Reading files, checking input, the time step, the tick, transformers and example data."""
