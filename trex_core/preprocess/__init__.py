"""From raw frames to line integrals on an ideal detector, and the measurements that this needs."""
