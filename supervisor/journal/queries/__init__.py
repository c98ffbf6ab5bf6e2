"""Answers that come from the journal alone, so that they show only what a crash cannot take back."""
