"""The `radcom` command. It lives outside gnuradio.radcom, so that it starts when that is broken.

A subcommand is a module in `commands/` with a docstring (its help), a list `OPTIONS` and a
function `run(settings) -> Result`. It may name config tables in `TABLES`, and may set
`SHARED = False` to do without the shared options and the config file.
"""
