"""File formats. Each turns the model into bytes, or bytes into the model."""
