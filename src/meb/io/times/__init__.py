"""From time stamps or frame numbers to frames and a time step."""
