"""Networks that come by name: the published ones, and seeded generators."""
