"""What the currents radiate."""
