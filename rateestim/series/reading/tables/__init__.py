"""From grids of cells to a table, and from that to dated columns of numbers."""
