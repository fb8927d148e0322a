# Shared by the scripts here and in the top folder.
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=${CONELCP_VENV:-$ROOT/.venv}
[[ $VENV = /* ]] || VENV=$PWD/$VENV

fail() {
  echo "$*" >&2
  exit 1
}

# Points VENV, for this script and those it calls, into a folder SCRATCH that is removed at exit.
use_scratch_environment() {
  SCRATCH=$(mktemp -d)
  trap 'rm -rf "$SCRATCH"' EXIT
  VENV=$SCRATCH/venv
  export CONELCP_VENV=$VENV
}

create_environment() {
  # A creation that failed halfway leaves python, but no pip.
  [ ! -x "$VENV/bin/pip" ] || return 0
  "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "conelcp needs Python 3.11 or later; set PYTHON to one."
  "${PYTHON:-python3}" -m venv "$VENV"
}

# Prints one interpreter for each supported version of Python on the path or in pyenv, oldest first.
supported_pythons() {
  local minor python
  for minor in 11 12 13; do
    for python in "python3.$minor" "$(pyenv root 2>/dev/null)"/versions/3.$minor.*/bin/python; do
      if "$python" -c 'import ensurepip, sys; print(sys.executable)' 2>/dev/null; then break; fi
    done
  done
}

pip_install() {
  "$VENV/bin/python" -m pip install --quiet --disable-pip-version-check "$@" >&2
}

# Prints a list from pyproject.toml, an entry to a line: requirements TABLE KEY.
requirements() {
  "$VENV/bin/python" -c 'import sys, tomllib
print(*tomllib.load(sys.stdin.buffer)[sys.argv[1]][sys.argv[2]], sep="\n")' "$@" \
    <"$ROOT/pyproject.toml"
}

# Empties a folder unless it was made for the same key: keep_only_for FOLDER KEY.
keep_only_for() {
  [ "$(cat "$1/key" 2>/dev/null)" != "$2" ] || return 0
  rm -rf "$1"
  mkdir -p "$1"
  echo "$2" >"$1/key"
}

# Covers names as well as contents, so that a deleted or renamed file counts as a change.
source_checksum() (
  cd "$ROOT"
  find src pyproject.toml setup.py -type f \
    \( -name '*.py' -o -name '*.py[ix]' -o -name '*.pxd' -o -name '*.toml' \) -exec cksum {} + |
    LC_ALL=C sort | cksum
)

# Installs the checkout with the given extras, unless that is done and the sources are unchanged.
prepare_environment() {
  create_environment
  local build=$VENV/conelcp/build installed=$VENV/conelcp/installed recipe extra missing=
  # The build compares only the dates of sources, and would overlook new flags or another compiler.
  recipe="$(cksum <"$ROOT/setup.py") ${CC:-} ${CFLAGS:-} ${CONELCP_SANITIZE:-}"
  keep_only_for "$build" "$recipe"
  keep_only_for "$installed" "$recipe $(source_checksum)"
  for extra in "$@"; do [ -f "$installed/$extra" ] || missing=yes; done
  [ -n "$missing" ] || return 0

  echo "Installing conelcp into $VENV. The first time, compiling takes about two minutes." >&2
  requirements build-system requires >"$build/requirements.txt"
  pip_install --requirement "$build/requirements.txt"
  # An isolated build gets new copies of NumPy's headers, which make every kernel look out of date.
  CONELCP_BUILD=$build pip_install --no-build-isolation "$ROOT[$(IFS=,; echo "$*")]"
  for extra in "$@"; do touch "$installed/$extra"; done
}
