"""How a message spreads: models, sampled reach sets, and forward simulation."""
