__version__ = "0.2.0"  # raise it whenever a format changes
