#!/usr/bin/env python3
"""Django's usual commands, on the home that BANDWATCH_HOME names."""

import sys

from sensor.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["manage", *sys.argv[1:]]))
