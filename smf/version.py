__version__ = "0.4.0"  # raise it whenever a format changes
