__version__ = "0.3.0"  # raise it whenever a format changes
