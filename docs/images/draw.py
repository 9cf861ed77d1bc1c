"""Save the examples' figures for the manual."""

import runpy
from pathlib import Path

HERE = Path(__file__).parent
EXAMPLE_OF = {
    "link": "single_click",
    "ring": "ghz_ring",
    "window": "link_window",
    "pump": "pair_sources",
    "dip": "laser_dip",
}

for image, example in EXAMPLE_OF.items():
    results = runpy.run_path(str(HERE.parents[1] / "examples" / f"{example}.py"))
    results["figure"].savefig(HERE / f"{image}.png", dpi=110)
