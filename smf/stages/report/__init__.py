"""Measures what a run achieved, and writes it up."""
