"""What is saved in a .blend, with its version and migrations."""
