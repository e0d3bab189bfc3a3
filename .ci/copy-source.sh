#!/usr/bin/env bash
# Copy the files that git tracks, and so nothing that was built, to a new folder.
set -euo pipefail
mkdir -p "$1"
target=$(realpath "$1")
cd "$(dirname "$0")/.."
git ls-files -z | tar --null --files-from=- -cf - | tar -C "$target" -xf -
