# People drawn at random.
name: random
