#!/usr/bin/env bash
# Fast math must give right answers or a refusal:  .ci/fast-math.sh FOLDER
#
# FOLDER is made, and takes the builds. Needs a python3 with hpcweno's extra `test`.
set -euo pipefail
"$(dirname "$0")/copy-source.sh" "$1"
cd "$1"
# All vector paths get the same flags of arithmetic, so one stands for them.
export PYTHONPATH=$PWD HPCWENO_BUILD_BASELINE_ONLY=1
build() { python3 setup.py --quiet build_ext --inplace --force; }

echo "setup.py overrules CFLAGS, so the answers are right."
CFLAGS=-ffast-math build
python3 -m pytest -p no:cacheprovider --basetemp=tests-output tests/kernels \
    --ignore=tests/kernels/test_paths.py

echo "It cannot overrule a wrapper that has the last word, so the kernels refuse."
cat >wrapper <<'END'
#!/bin/sh
exec cc "$@" -ffast-math
END
chmod +x wrapper
CC=$PWD/wrapper build
status=0
python3 -m hpcweno run sod 2>refusal || status=$?
cat refusal
[[ $status == 2 && $(<refusal) == *"unsafe arithmetic"* && ! -e output ]]
