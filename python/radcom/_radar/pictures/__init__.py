"""The radar's pictures. Importing them loads matplotlib; `plots` has their public names."""
