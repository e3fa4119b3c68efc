"""The engine for any device: sparse tensors and their products."""
