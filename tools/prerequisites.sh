#!/bin/sh
# Checks for what the build needs and pip cannot supply.
# Installs what is missing with apt, or prints the command for dnf, brew or conda.
set -eu

: "${CC:=cc}" "${FC:=gfortran}" "${PYTHON:=python3}"

have() {
   command -v "${1%% *}" >/dev/null 2>&1
}

have_lapack() {
   if have pkg-config && { pkg-config --exists lapack || pkg-config --exists openblas; }; then
      return 0
   fi
   # Some LAPACKs come without a pkg-config file. Only a link can tell.
   have "$FC" || return 1
   scratch=$(mktemp -d)
   printf 'call zgelsy\nend\n' >"$scratch/probe.f90"
   linked=0
   # shellcheck disable=SC2086
   $FC "$scratch/probe.f90" -o "$scratch/probe" ${LDFLAGS:-} -llapack >/dev/null 2>&1 || linked=1
   rm -rf "$scratch"
   return $linked
}

# Debian ships venv and the C headers apart from the interpreter.
have_python() {
   "$PYTHON" -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null
}

find_missing() {
   missing=
   have "$CC" || missing="$missing gcc"
   have "$FC" || missing="$missing gfortran"
   have pkg-config || missing="$missing pkg-config"
   have_lapack || missing="$missing LAPACK"
   have_python || missing="$missing Python-headers-and-venv"
}

packages_for() {
   for item in $missing; do
      case $1:$item in
         apt:gcc) name="gcc libc6-dev" ;;
         apt:LAPACK) name="liblapack-dev libblas-dev" ;;
         apt:Python*) name="python3-dev python3-venv" ;;
         dnf:gfortran) name=gcc-gfortran ;;
         dnf:pkg-config) name=pkgconf-pkg-config ;;
         dnf:LAPACK) name=lapack-devel ;;
         dnf:Python*) name=python3-devel ;;
         brew:gfortran) name=gcc ;;
         brew:pkg-config) name=pkgconf ;;
         conda:gcc) name=c-compiler ;;
         conda:gfortran) name=fortran-compiler ;;
         *:LAPACK) name=openblas ;;
         *:Python*) name=python ;;
         *) name=$item ;;
      esac
      printf ' %s' "$name"
   done
}

print_command() {
   case $1 in
      apt-get) echo "  sudo apt-get update && sudo apt-get install$(packages_for apt)" ;;
      dnf) echo "  sudo dnf install$(packages_for dnf)" ;;
      conda) echo "  conda install -c conda-forge$(packages_for conda)" ;;
      brew)
         echo "  brew install$(packages_for brew)"
         # Homebrew keeps OpenBLAS off the search path.
         case $missing in
            *LAPACK*) echo "  export PKG_CONFIG_PATH=\"\$(brew --prefix openblas)/lib/pkgconfig\"" ;;
         esac
         ;;
   esac
}

print_advice() {
   echo "To install what is missing, run:"
   for manager in apt-get dnf brew conda; do
      if have $manager; then
         print_command $manager
         return
      fi
   done
   echo "  (whichever of these suits your system)"
   for manager in apt-get dnf brew conda; do
      print_command $manager
   done
}

install_with_apt() {
   have apt-get || return 1
   as_root=
   if [ "$(id -u)" != 0 ]; then
      have sudo || return 1
      as_root=sudo
   fi
   echo "Installing with apt:$(packages_for apt)"
   # One unreachable source fails the update, though the others may serve.
   $as_root apt-get update -qq || echo "apt-get update failed; trying the lists already here."
   # shellcheck disable=SC2046
   $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $(packages_for apt)
}

find_missing
[ -n "$missing" ] || exit 0
echo "levinpy cannot be built without:$missing"
if install_with_apt; then
   find_missing
   [ -n "$missing" ] || exit 0
   echo "Still missing:$missing (CC=$CC, FC=$FC, PYTHON=$PYTHON)" >&2
fi
print_advice >&2
exit 1
