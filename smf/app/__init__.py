"""The browser app: a local server, and the page that it shares with the web export."""
