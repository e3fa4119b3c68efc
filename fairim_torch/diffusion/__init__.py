"""Diffusion models as distributions over live-edge graphs (Kempe, Kleinberg and Tardos, 2003)."""
