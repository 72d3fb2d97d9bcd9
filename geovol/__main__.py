"""``python -m geovol`` runs the command line."""

from geovol.cli import main

if __name__ == "__main__":
    main()
