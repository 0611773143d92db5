"""Collada: XML, ids, the writer and the reader."""
