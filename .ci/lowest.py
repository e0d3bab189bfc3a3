"""Print the lowest versions that pyproject.toml allows, to build and to run, as requirements."""

import tomllib
from pathlib import Path

keys = tomllib.loads(Path("pyproject.toml").read_text())
for requirement in keys["build-system"]["requires"] + keys["project"]["dependencies"]:
    name, lowest = requirement.split(">=")
    print(f"{name}=={lowest}")
