#!/usr/bin/env bash
# Install hpcweno against a site's MPI and parallel HDF5, and check the result.
set -euo pipefail

usage() {
    cat <<'END'
usage: tools/install-cluster.sh [OPTION]... ENVIRONMENT

Makes the virtual environment ENVIRONMENT. Load the site's modules first.

  --launcher COMMAND  starts the check's ranks; "-n 2" is appended (default: mpirun)
  --extras LIST       extras of hpcweno to install, such as film,tune
  --serial-hdf5       take the h5py wheel, where the site has no parallel HDF5
  --libraries-only    leave out hpcweno itself, to install it editable afterwards
  --check-only        install nothing; check an environment, say from a compute node

PYTHON and MPICC name the interpreter and the MPI compiler (default: python3, mpicc).
HDF5_DIR or HDF5_PKGCONFIG_NAME names a parallel HDF5 that is not found by itself.
BINDINGS_CFLAGS holds the compiler's flags for mpi4py and h5py (default: -O1 -g0).
END
}

fail() {
    echo "install-cluster.sh: $*" >&2
    exit 2
}

find_parallel_hdf5() {
    [[ -z ${HDF5_DIR:-}${HDF5_PKGCONFIG_NAME:-} ]] || return 0
    local wrapper
    wrapper=$(command -v h5pcc || true)
    # A module has a prefix of its own; Debian's package lives in /usr and uses pkg-config.
    if [[ -n $wrapper && -f ${wrapper%/bin/*}/include/hdf5.h ]]; then
        export HDF5_DIR=${wrapper%/bin/*}
    elif pkg-config --exists hdf5-mpi 2>/dev/null; then
        export HDF5_PKGCONFIG_NAME=hdf5-mpi
    else
        fail "found no parallel HDF5: load its module, set HDF5_DIR, or pass --serial-hdf5"
    fi
}

# pip's cache could hold a build against another MPI. These are thin bindings, so optimising
# them harder only makes the build slower.
build_from_source() {
    CFLAGS=${BINDINGS_CFLAGS:--O1 -g0} "$python" -m pip install --no-cache-dir \
        --no-build-isolation --no-deps --force-reinstall --no-binary="$1" "$1"
}

install_libraries() {
    "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "needs Python 3.11 or newer: load its module, or set PYTHON"
    MPICC=$(command -v "${MPICC:-mpicc}") ||
        fail "found no MPI compiler: load the MPI module, or set MPICC"
    export MPICC
    $serial_hdf5 || find_parallel_hdf5

    "${PYTHON:-python3}" -m venv "$environment"
    if "$python" -m pip show --quiet mpich 2>/dev/null; then
        fail "$environment holds the mpich wheel, which hides the site's MPI: name a new folder"
    fi
    "$python" -m pip install numpy 'cython>=3.3' pkgconfig 'setuptools>=77.0.3' wheel
    build_from_source mpi4py
    if $serial_hdf5; then
        "$python" -m pip install h5py
    else
        CC=$MPICC HDF5_MPI=ON build_from_source h5py
    fi
}

install_hpcweno() {
    # From a copy, so that the checkout needs no write access and lends no stale build.
    mkdir "$scratch/source"
    tar -C "$checkout" --exclude='*.so' --exclude=__pycache__ -cf - \
        hpcweno pyproject.toml setup.py README.md | tar -C "$scratch/source" -xf -
    "$python" -m pip install "$scratch/source${extras:+[$extras]}"
}

check_libraries() {
    "${launcher[@]}" -n 2 "$python" -m mpi4py -c '
import sys
import h5py
from mpi4py import MPI

comm = MPI.COMM_WORLD
if comm.size != 2:
    sys.exit("the launcher started separate processes: it belongs to another MPI library")
if sys.argv[1] == "false":
    with h5py.File("check.h5", "w", driver="mpio", comm=comm) as file:
        file.create_dataset("rank", (2,), "i")[comm.rank] = comm.rank + 1
    with h5py.File("check.h5", "r", driver="mpio", comm=comm) as file:
        assert list(file["rank"]) == [1, 2], "parallel HDF5 lost a write"
' "$serial_hdf5" || fail "two ranks failed to work together; is --launcher right?"
}

check_hpcweno() {
    local run=("$python" -m hpcweno run kh256 --quiet --set 'grid.cells=[32, 32]' --set time.end=0.1)
    "$python" -m hpcweno info
    "$python" -c '
import os, sys
from hpcweno import Simulation, load_case
from hpcweno.analysis.errors import error_norms
from hpcweno.kernels import available_paths
from hpcweno.parallel import Team

for path in available_paths():
    os.environ["HPCWENO_SIMD"] = path
    tube = Simulation(load_case("sod"), Team())
    tube.advance()
    error = error_norms(tube)["density"]["l1"]
    if not error < 5e-3:  # A sound build has about 2e-3.
        sys.exit(f"the vector path {path} has an error of {error:.1e}")
' || fail "the solution of a shock tube is wrong; try another compiler, or other CFLAGS"
    "${launcher[@]}" -n 1 "${run[@]}" --output one
    "${launcher[@]}" -n 2 "${run[@]}" --output two
    "$python" -c '
import sys
from hpcweno import open_run

sys.exit(bool((open_run("one")[-1]["density"] != open_run("two")[-1]["density"]).any()))
' || fail "one rank and two ranks gave different results"
}

launcher=(mpirun) extras='' environment='' serial_hdf5=false with_hpcweno=true install=true
while (($#)); do
    case $1 in
        --launcher) read -ra launcher <<<"${2:?--launcher needs a command}" && shift ;;
        --extras) extras=${2:?--extras needs a list} && shift ;;
        --serial-hdf5) serial_hdf5=true ;;
        --libraries-only) with_hpcweno=false ;;
        --check-only) install=false ;;
        -h | --help) usage && exit ;;
        -*) fail "unknown option $1; see --help" ;;
        *)
            [[ -z $environment ]] || fail "name one environment, not $environment and $1"
            environment=$1
            ;;
    esac
    shift
done
[[ -n $environment ]] || fail "name the virtual environment to make; see --help"
[[ $environment == /* ]] || environment=$PWD/$environment
command -v "${launcher[0]}" >/dev/null || fail "found no ${launcher[0]}: pass --launcher"
python=$environment/bin/python
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

if $install; then
    install_libraries
elif [[ ! -x $python ]]; then
    fail "$environment is not a virtual environment"
fi
# Not in /tmp, which the nodes of a cluster do not share.
scratch=$(mktemp -d "$environment/check.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
if $install && $with_hpcweno; then install_hpcweno; fi
check_libraries
if $with_hpcweno; then check_hpcweno; fi
echo "Checked on two ranks. Use it with: source $environment/bin/activate"
