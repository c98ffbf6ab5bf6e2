"""The compiled inner loops. Each call does a few milliseconds of work on arrays that its caller owns."""
