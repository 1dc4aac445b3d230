"""The records that hold problems and bounds, in the user's units."""
