"""The reference player, which poses a file's model as a runtime would."""
