"""Print pip constraints that pin each dependency of `nearish[all]` to its lowest declared version.

Run: python scripts/lowest_versions.py > constraints.txt
"""

import re
import tomllib
from pathlib import Path

FOR_DEVELOPERS = ("bench", "lint", "test")


def main() -> None:
    pyproject = Path(__file__).parents[1] / "pyproject.toml"
    project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra, needed in project["optional-dependencies"].items():
        if extra not in FOR_DEVELOPERS:
            requirements += needed
    for requirement in requirements:
        if floor := re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement):
            print(f"{floor[1]}=={floor[2]}")


if __name__ == "__main__":
    main()
