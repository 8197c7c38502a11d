"""From the paths that a lecturer gives to the students and their notebooks."""
