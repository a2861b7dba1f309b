"""Which cases the tests try: a third of the random ones and of those marked `sampled`, chosen by the commit's hash.

The test run prints the third. `THIRD=0`, 1 or 2 in the environment repeats it, and `THOROUGH=1` tries all the cases.
"""

import os
import subprocess
from pathlib import Path


def _third_of_the_commit():
    try:
        command = ["git", "rev-parse", "HEAD"]
        return int(subprocess.run(command, cwd=Path(__file__).parent, capture_output=True).stdout, 16) % 3
    except (OSError, ValueError):  # this is no clone
        return 0


THOROUGH = bool(os.environ.get("THOROUGH"))
THIRD = int(os.environ.get("THIRD") or _third_of_the_commit())
os.environ["THIRD"] = str(THIRD)  # for the workers


def some(count):
    return count if THOROUGH else count // 3


def seeds(count, first=0):
    first += 0 if THOROUGH else THIRD * some(count)
    return range(first, first + some(count))
