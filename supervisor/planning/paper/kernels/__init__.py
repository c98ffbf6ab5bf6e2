"""The compiled loops of the genetic algorithm."""
