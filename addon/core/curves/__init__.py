"""Keys and Bezier curves, sampled many at once."""
