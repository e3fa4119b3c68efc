"""A concept's measure in the forms that the search and the bound work with, a module a shape."""
