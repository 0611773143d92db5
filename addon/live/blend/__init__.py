"""The live preview of clip stacks."""
