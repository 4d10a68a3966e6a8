import sys

from spacectl.cli import main

sys.exit(main())
