"""What people run: the aoi-gym command, and the Python functions behind it."""
