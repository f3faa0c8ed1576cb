"""What the rules and scripts of the top-level folder `workflow` call."""
