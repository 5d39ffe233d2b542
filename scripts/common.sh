# Sourced by the other scripts. It moves to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
unset PYTHONPATH
export MPLBACKEND=Agg

announce() { printf '\n== %s (at %d s)\n' "$*" "$SECONDS"; }

# Runs two commands at once, each to its end, and fails if either does. The first prints as it
# goes, and the second's output follows.
together() {
  set +e
  (set -e; "$2") 2>&1 | { (set -e; "$1") </dev/null; first=$?; cat; exit "$first"; }
  local statuses=("${PIPESTATUS[@]}")
  set -e
  ((statuses[1] == 0)) || announce "Failed: $1"
  ((statuses[0] == 0)) || announce "Failed: $2"
  ((statuses[0] == 0 && statuses[1] == 0))
}

# Installs whichever of these Debian packages are missing.
system_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "There is no apt-get here; carrying on as if you have the equivalents of: $*"
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  announce "Installing ${missing[*]}"
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -q
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qy --no-install-recommends "${missing[@]}"
}

# What `pip install` needs in order to compile the package.
build_packages=(g++ cmake ninja-build python3-dev python3-venv)
# What scripts/test-cpp needs.
cpp_packages=(g++ cmake ninja-build ccache libeigen3-dev libnlopt-dev doctest-dev)

# Activates .venv, which is made first if need be. Set PYTHON to choose its interpreter.
enter_venv() {
  [[ -x .venv/bin/pip ]] || "${PYTHON:-python3}" -m venv .venv
  # shellcheck source=/dev/null
  source .venv/bin/activate
}

# pip installs dependencies only with their package, so it gets one that lacks the extension.
install_dependencies_of() {
  SKBUILD_WHEEL_CMAKE=false pip install --quiet --no-compile "$1"
  pip uninstall --quiet --yes csmarkov
}

# Activates .venv. A new one gets the dependencies of the package and its tests.
python_dependencies() {
  enter_venv
  # odfpy comes as source, and needs the build isolation that scripts/test-python turns off.
  [[ -x .venv/bin/pytest ]] || install_dependencies_of ".[test]"
}

use_ccache() {
  if command -v ccache >/dev/null; then export CMAKE_CXX_COMPILER_LAUNCHER=ccache; fi
  # Left alone, CMake says c++ and pip says g++, which ccache takes for two compilers.
  export CXX=${CXX:-c++}
}
