"""The same as `fleetgym train`."""

import sys

from fleetgym.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
