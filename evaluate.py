"""The same as `fleetgym evaluate`."""

import sys

from fleetgym.cli import main

if __name__ == "__main__":
    main(["evaluate", *sys.argv[1:]])
