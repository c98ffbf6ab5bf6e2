"""The checker's rules, one file for each thing that a plan takes."""
