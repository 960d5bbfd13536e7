"""The radar's pictures. `plots` has their public names, and `gui` shares their labelling."""
