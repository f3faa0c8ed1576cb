"""Which columns or variables are the track, the time and the coordinates."""
