# The people with the most outgoing arcs.
name: degree
