"""Make `experiments` importable."""

import sys
from pathlib import Path

# Last on the path, so that the uncompiled `levinpy` folder beside it never hides the installed package.
sys.path.append(str(Path(__file__).resolve().parents[1]))
