"""Files, text, tables, the console and threads. Nothing here knows about sound."""
