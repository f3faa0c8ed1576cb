"""What a result holds, and how it reads in words."""
