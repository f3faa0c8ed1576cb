"""What the bath does: the diffusion matrix B, and for underdamped data the friction γ/m."""
