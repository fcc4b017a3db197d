"""What a scan can be trusted for: trials on a few of its slices."""
