# Shared by run, run-tests and .ci/run.
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=${CONELCP_VENV:-$ROOT/.venv}

# Installs the checkout with the given extras, unless that is done and the sources are unchanged.
prepare_environment() {
  [ -x "$VENV/bin/python" ] || "${PYTHON:-python3}" -m venv "$VENV"
  local extra changed
  for extra in "$@"; do
    [ -f "$VENV/.installed-$extra" ] || changed=yes
    [ -n "${changed:-}" ] || changed=$(find "$ROOT/src" "$ROOT/pyproject.toml" "$ROOT/setup.py" \
      -type f \( -name '*.py' -o -name '*.pyx' -o -name '*.pxd' -o -name '*.toml' \) \
      -newer "$VENV/.installed-$extra")
  done
  [ -n "${changed:-}" ] || return 0
  echo "Installing conelcp into $VENV; compiling takes a minute or two." >&2
  "$VENV/bin/python" -m pip install --quiet "$ROOT[$(IFS=,; echo "$*")]" >&2
  for extra in "$@"; do touch "$VENV/.installed-$extra"; done
}
