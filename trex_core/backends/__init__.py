"""A and Aᵀ behind one interface, with one implementation for each kind of device."""
