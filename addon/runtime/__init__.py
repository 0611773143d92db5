"""The player: draws a model on the GPU, as a small game would."""
