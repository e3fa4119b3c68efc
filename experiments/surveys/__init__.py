"""Partial surveys, made by hiding interviews in whole networks."""
