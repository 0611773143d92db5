"""Everything below the user interface. docs/architecture.md draws the layers."""
