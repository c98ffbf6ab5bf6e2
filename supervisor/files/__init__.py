"""Plant, order, maintenance and benchmark files, read into the model."""
