#!/usr/bin/env bash
# Cross-compile the kernels for aarch64, and run pytest on them under qemu-user.
#     .ci/aarch64.sh FOLDER [PYTEST ARGUMENT]...
#
# FOLDER is made, and takes all that is fetched or built. Needs Debian's qemu-user and
# gcc-aarch64-linux-gnu, and a python3 with setuptools and Cython.
set -euo pipefail
mkdir "$1"
work=$(realpath "$1") root=$(realpath "$1")/root
shift
cd "$(dirname "$0")/.."

# Debian's Python for arm64, only unpacked. With lists of its own, apt leaves this system as it is.
mkdir -p "$work"/apt/{lists,archives}/partial
touch "$work/apt/status"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User=root
    -o Dir::State="$work/apt" -o Dir::State::status="$work/apt/status" -o Dir::Cache="$work/apt")
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
for package in "$work"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done

python=(qemu-aarch64 -L "$root" "$root/usr/bin/python3")
setting() { "${python[@]}" -c "import sysconfig; print(sysconfig.get_config_var('$1'))"; }
version=$(setting py_version_short)
python3 -c 'import tomllib
print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")
' >"$work/dependencies.txt"
python3 -m pip install --quiet --target "$work/packages" --python-version "$version" \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 --only-binary :all: \
    --requirement "$work/dependencies.txt" hypothesis pytest pytest-timeout

.ci/copy-source.sh "$work/source"
cd "$work/source"
CC=aarch64-linux-gnu-gcc LDSHARED='aarch64-linux-gnu-gcc -shared' \
    CFLAGS="-DNDEBUG -I$root/usr/include/python$version -idirafter $root/usr/include" \
    _PYTHON_HOST_PLATFORM=linux-aarch64 SETUPTOOLS_EXT_SUFFIX=$(setting EXT_SUFFIX) \
    python3 setup.py --quiet build_ext --inplace

# A core type that was set for this machine's OpenBLAS means nothing to the other's.
unset OPENBLAS_CORETYPE
PYTHONPATH=$work/packages "${python[@]}" -m pytest "$@"
