"""What every stage of the reader uses: its options, messages, limits and vocabulary."""
