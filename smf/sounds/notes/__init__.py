"""Pitched sounds."""
