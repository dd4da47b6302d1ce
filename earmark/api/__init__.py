"""The Python API for stored takes and feature arrays. Its public names are those in `earmark`."""
