"""The tables of a plant file, and their validation. The readers of sheets use them too."""
