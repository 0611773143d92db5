"""Block volumes, their generators, their files and the mesher."""
