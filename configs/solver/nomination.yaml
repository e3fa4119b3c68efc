# A random friend of a random person, which needs no survey.
name: nomination
