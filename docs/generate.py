"""Rewrites the pages that are made from the code: python docs/generate.py"""

import runpy
from pathlib import Path


def pages() -> dict[Path, str]:
    generators = [runpy.run_path(str(path)) for path in Path(__file__).with_name("generators").glob("*.py")]
    return {generator["PAGE"]: generator["page"]() for generator in generators}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
