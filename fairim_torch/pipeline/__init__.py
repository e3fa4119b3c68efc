"""problem -> sample -> optimise -> validate -> certify. `solve.solve` shows the loop."""
