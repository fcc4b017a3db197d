"""From files or arrays to a `Scan`."""
