#!/usr/bin/env bash
# Installs QGIS from apt where it is missing, and everything else into .venv/.
set -euo pipefail
cd "$(dirname "$0")/.."

missing=()
for package in qgis python3-qgis qgis-providers python3-gdal python3-numpy python3-scipy \
    python3-venv python3-pip xvfb xauth fonts-dejavu-core git; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
if ((${#missing[@]})); then
    if ! command -v apt-get >/dev/null; then
        echo "This set-up is for Debian and Ubuntu. Elsewhere, see docs/install.md." >&2
        exit 1
    fi
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi

stamp="$(cat pyproject.toml constraints.txt scripts/setup.sh | cksum) $PWD $(/usr/bin/python3 -V)"
[[ -f .venv/ready && "$(<.venv/ready)" == "$stamp" ]] && exit 0

# QGIS and GDAL belong to the system's Python, and GDAL to the NumPy that it was built for.
/usr/bin/python3 -m venv --system-site-packages .venv
numpy="numpy==$(/usr/bin/python3 -s -c 'import numpy; print(numpy.__version__)')"
install=(.venv/bin/python -m pip install -q)

# The usual torch is a CUDA build of several gigabytes, so it is the last resort.
.venv/bin/python -c 'import torch' 2>/dev/null ||
    "${install[@]}" "$numpy" 'torch==2.13.0+cpu' 2>/dev/null ||
    "${install[@]}" --retries 1 --timeout 20 torch --index-url https://download.pytorch.org/whl/cpu ||
    "${install[@]}" "$numpy" torch
"${install[@]}" "$numpy" -c constraints.txt -e '.[dask,dev]'
echo "$stamp" >.venv/ready
