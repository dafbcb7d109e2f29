"""Speed beside the peers, simulation studies, and the replication of the papers."""
