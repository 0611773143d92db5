"""Play: an exported file as pictures, or in the viewport."""
