"""The Collada document, its keys, its writer and its reader."""
