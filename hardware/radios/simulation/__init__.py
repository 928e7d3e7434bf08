"""How the simulated radio makes its samples. The web process imports this: NumPy only."""
