"""The command line: Hydra composes a config, one library call answers it, and files come out."""
