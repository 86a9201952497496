"""`python -m runner`"""

import os
import sys

from runner.cli import main

# `-m` puts the current folder first, where a user's functions.py or algorithms.py would hide ours.
if sys.path[0] == os.getcwd():
    sys.path.append(sys.path.pop(0))
main()
