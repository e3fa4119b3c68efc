# Lazy greedy on the concept's own objective.
name: greedy
