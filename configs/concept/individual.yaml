# The least chance that any one person has of being reached, then the next least.
name: individual
