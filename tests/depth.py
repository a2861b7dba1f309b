"""How many random cases the tests try: a third of them, or all with `THOROUGH=1` in the environment."""

import os

THOROUGH = bool(os.environ.get("THOROUGH"))


def some(count):
    return count if THOROUGH else count // 3
