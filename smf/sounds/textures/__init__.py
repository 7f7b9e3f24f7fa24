"""Unpitched sounds."""
