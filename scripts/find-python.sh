#!/usr/bin/env bash
# Prints the path of a Python that can run the package: the one given, or else the first found.
# Candidates are run, because a name on PATH may be a version manager's shim that fails.
set -u

probe='
import ensurepip, os, sys, sysconfig
assert sys.version_info >= (3, 12)
assert os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h"))
print(os.path.realpath(sys.executable))'

candidates() {
  type -aP python3 python3.12 python3.13 python3.14 python
  printf '%s\n' \
    "${PYENV_ROOT:-$(pyenv root || echo ~/.pyenv)}"/versions/*/bin/python3 \
    "${XDG_DATA_HOME:-$HOME/.local/share}"/uv/python/*/bin/python3
}

while read -r python; do
  "$python" -I -c "$probe" </dev/null 2>/dev/null && exit
done < <(if [ -n "${1:-}" ]; then echo "$1"; else candidates 2>/dev/null; fi)
exit 1
