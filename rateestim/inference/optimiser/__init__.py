"""Find the highest maximum of a likelihood from several starts, within linear limits."""
