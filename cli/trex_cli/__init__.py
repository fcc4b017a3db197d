"""The `trex` command."""
