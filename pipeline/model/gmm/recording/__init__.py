"""Running a NumPy model once on stand-ins for its arrays, to record its arithmetic for a kernel."""
