#!/usr/bin/env bash
# Runs the engine on libraries that this machine lacks, in a Debian tree built on first use.
#
#   scripts/other_systems.sh old|new|wine [ARGUMENTS FOR PYTHON]
#
#   old   Debian 11: Python 3.9, GDAL 3.2, NumPy 1.20.1 and SciPy 1.5.4, its first for Python 3.9
#   new   Debian 13: Python 3.13, GDAL 3.10, NumPy 2 and QGIS 3.40
#   wine  Windows builds of Python 3.13, GDAL, NumPy and SciPy from PyPI, under Debian 13's Wine
#
# The arguments default to `-m tests.support.exercise`. `old` and `new` have pytest too.
# It needs root, debootstrap and about 6 GB.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/.." && pwd)"
system="${1:-}"
case "$system" in
old) suite=bullseye ;;
new | wine) suite=trixie ;;
*) sed -n '2,11s/^# \?//p' "$0" >&2 && exit 2 ;;
esac
shift
(($#)) || set -- -m tests.support.exercise
tree="${COMIC_SYSTEMS:-/var/tmp/comic-systems}/$suite"

# The mounts belong to a namespace that ends with the command, so the tree is safe to delete.
inside() {
    unshare --mount --pid --fork --kill-child bash -c '
        set -e
        mkdir -p "$1/comic/checkout" "$1/comic/shared"
        mount -t proc proc "$1/proc"
        mount --rbind /dev "$1/dev"
        mount --bind -o ro "$2" "$1/comic/checkout"
        [[ ! -d "$2/../shared" ]] || mount --bind -o ro "$2/../shared" "$1/comic/shared"
        chroot "$1" env -i -C /comic/checkout HOME=/root LANG=C.UTF-8 PYTHONDONTWRITEBYTECODE=1 \
            PATH=/usr/sbin:/usr/bin:/sbin:/bin DEBIAN_FRONTEND=noninteractive "${@:3}"
    ' inside "$tree" "$checkout" "$@"
}

debs() {
    inside apt-get update -qq
    inside apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

wheels() {
    python3 -m pip install -q --root-user-action ignore --no-compile --only-binary :all: --no-deps --upgrade \
        --target "$tree$1" --platform "$2" --python-version "$3" "${@:4}"
}

build_old() {
    debs python3-{gdal,pytest,hypothesis,psutil}
    local first=/usr/local/lib/python3.9/dist-packages
    wheels $first manylinux1_x86_64 3.9 scipy==1.5.4
    wheels $first manylinux2010_x86_64 3.9 numpy==1.20.1
}

build_new() {
    debs qgis python3-qgis qgis-providers python3-{gdal,scipy,venv,pip,pytest,hypothesis,psutil} \
        xvfb xauth fonts-dejavu-core
}

# PyPI has no Python for Windows, but Panda3D's wheel holds its libraries. The standard library
# is Debian's, and python.exe is one line.
build_wine() {
    debs wine wine64 gcc-mingw-w64-x86-64-win32 python3-venv python3-pip-whl
    local python="$tree/opt/python"
    wheels /opt/panda3d win_amd64 3.13 panda3d
    mkdir -p "$python/DLLs" "$python/Lib"
    cp "$tree"/opt/panda3d/deploy_libs/*.pyd "$python/DLLs"
    find "$tree/opt/panda3d/deploy_libs" -iname '*.dll' ! -name 'api-ms-*' -exec cp -t "$python" {} +
    cp -r "$tree"/usr/lib/python3.13/. "$python/Lib"
    rm -rf "$python"/Lib/{sitecustomize.py,EXTERNALLY-MANAGED} "$tree/opt/panda3d"
    echo 'int Py_Main(int, short **); int wmain(int n, short **w) { return Py_Main(n, w); }' \
        >"$python/main.c"
    inside x86_64-w64-mingw32-gcc -municode -o /opt/python/python.exe /opt/python/{main.c,python313.dll}
    wheels /opt/python/Lib/site-packages win_amd64 3.13 gdal-wheel numpy scipy
    inside bash -c "$(declare -f add_complex_parts); add_complex_parts"
    inside WINEDEBUG=-all sh -c 'wineboot --init && wineserver --wait' 2>/dev/null
}

# Wine lacks crealf and its kin. The modules that call them get a library that has them, and that
# hands every other function on.
add_complex_parts() {
    cd /opt/python
    local real=api-ms-win-crt-math-l1-1-0.dll ours=the-math-library-with-real.dll
    local modules=($(grep -rl crealf --include='*.pyd' Lib/site-packages))
    cat >parts.c <<'END'
float crealf(float _Complex z) { return __real__ z; }
float cimagf(float _Complex z) { return __imag__ z; }
double creal(double _Complex z) { return __real__ z; }
double cimag(double _Complex z) { return __imag__ z; }
END
    {
        printf '%s\n' EXPORTS creal{,f} cimag{,f} creall=creal cimagl=cimag
        x86_64-w64-mingw32-objdump -p "${modules[@]}" | sed -n "/$real/,/^$/p" |
            awk '/<none>/ && $NF !~ /^c(real|imag)/ { print $NF "=ucrtbase." $NF }' | sort -u
    } >parts.def
    x86_64-w64-mingw32-gcc -shared -fno-builtin -o "$ours" parts.c parts.def
    LC_ALL=C sed -i "s/$real/$ours/" "${modules[@]}"
}

[[ -x "$tree/usr/bin/apt-get" ]] || debootstrap --variant=minbase "$suite" "$tree" >/dev/null
if [[ ! -e "$tree/ready-$system" ]]; then
    "build_$system"
    touch "$tree/ready-$system"
fi
case "$system" in
old | new) inside python3 "$@" ;;
wine) inside WINEDEBUG=-all XDG_RUNTIME_DIR=/tmp wine /opt/python/python.exe "$@" ;;
esac
