"""The groups' influence from reverse-reachable (RR) sets, with validation and a bound."""
