"""The studies of five papers, redone with the public interface, and one that none of them did."""
