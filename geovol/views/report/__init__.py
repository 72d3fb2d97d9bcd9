"""One self-contained HTML page that tells a client what was read, made and found."""
