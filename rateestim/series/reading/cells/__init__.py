"""What a cell holds: nothing, a number, a date or a word."""
