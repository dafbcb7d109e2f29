"""``python -m rateestim``."""

from rateestim.cli import main

if __name__ == "__main__":
    main()
