"""Reading a file of many meters, each through the reader of series."""
