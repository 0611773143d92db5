"""The command line, job files and workers."""
