import sys

from sensor.cli.main import main

sys.exit(main())
