import sys

from derivations.frame.command import main

sys.exit(main())
