"""From the user's settings to a formulation, orders and a solver that fit the machine."""
