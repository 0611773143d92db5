"""From a scene at rest and its sampled clips to the model."""
