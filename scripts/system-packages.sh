#!/usr/bin/env bash
# Installs what is missing of a C compiler, gmsh's libraries and the Debian packages given.
# Where it has no right to, it prints the command and fails.
set -euo pipefail
cd "$(dirname "$0")/.."

wanted=("$@")
mapfile -t -O $# wanted <qpat_fenicsx/fem/gmsh_session/debian-packages.txt
echo '#include <stdio.h>' | ${CC:-cc} -E - >/dev/null 2>&1 || wanted+=(gcc libc6-dev)

if ! command -v apt-get >/dev/null; then
  echo "Not a Debian system. If set-up fails, install the equivalents of: ${wanted[*]}" >&2
  exit
fi

missing=()
for package in "${wanted[@]}"; do
  [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed"* ]] ||
    missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo -n)
echo "Installing ${missing[*]}"
# A broken third-party source fails the update, but need not stop the install.
"${as_root[@]}" apt-get update -qq 2>/dev/null || true
if ! "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null; then
  echo "System packages are missing. Run this, and then make again:" >&2
  echo "  sudo apt-get update && sudo apt-get install ${missing[*]}" >&2
  exit 1
fi
