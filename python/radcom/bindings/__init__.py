"""The compiled extensions. Private: use the names in gnuradio.radcom."""
