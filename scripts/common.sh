# Sourced by the other scripts. It moves to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
unset PYTHONPATH
export MPLBACKEND=Agg

announce() { printf '\n== %s (at %d s)\n' "$*" "$SECONDS"; }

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

# Activates .venv, which is made first if need be. Set PYTHON to choose its interpreter.
enter_venv() {
  [[ -x .venv/bin/pip ]] || "${PYTHON:-python3}" -m venv .venv
  # shellcheck source=/dev/null
  source .venv/bin/activate
}

use_ccache() {
  if command -v ccache >/dev/null; then export CMAKE_CXX_COMPILER_LAUNCHER=ccache; fi
  # Left alone, CMake says c++ and pip says g++, which ccache takes for two compilers.
  export CXX=${CXX:-c++}
}
