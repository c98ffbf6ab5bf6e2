"""Benchmark files of flow shops and job shops."""
