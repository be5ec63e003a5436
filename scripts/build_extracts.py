"""Rebuild data/public from the source packages.

Usage: uv run --group extracts python scripts/build_extracts.py [SOURCE...]
"""

import argparse
import importlib
from pathlib import Path


def main() -> None:
    modules = (Path(__file__).parent / "extracts").glob("[!_]*.py")
    sources = {path.stem: importlib.import_module(f"extracts.{path.stem}") for path in modules}
    known = sorted(name for name, module in sources.items() if hasattr(module, "build"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", metavar="SOURCE", help=", ".join(known))
    chosen = parser.parse_args().sources or known
    if unknown := set(chosen) - set(known):
        parser.error(f"unknown source: {', '.join(sorted(unknown))}")
    for name in chosen:
        sources[name].build()


if __name__ == "__main__":
    main()
