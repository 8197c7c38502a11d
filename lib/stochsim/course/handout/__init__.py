"""What students are given: the notebooks without their solutions, and their folder."""
