"""Vertex lighting models, rays and lights files."""
