# shellcheck shell=bash
# Installing and building on Debian 12, shared by deploy/up, tests/run and .ci/lint. Source it.
# Each function does nothing when there is nothing to do, and none leaves a system service behind.

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
peers=$repository/build/peers/bin
venv=$repository/build/venv

say() { printf '%s\n' "$*"; }

fail() {
  printf '%s: %s\n' "$0" "$*" >&2
  exit 1
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    fail "there is no sudo here. Run this as root, then try again: $*"
  fi
}

update_package_lists() {
  [[ ${package_lists_are_fresh-} ]] || as_root apt-get update -qq
  package_lists_are_fresh=yes
}

install_packages() {
  command -v dpkg-query >/dev/null || fail "this is not Debian. Ebb needs the likes of: $*"
  local package missing=()
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  say "Installing ${missing[*]}"
  update_package_lists
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends "${missing[@]}"
}

install_build_packages() {
  install_packages cmake ninja-build ccache mold g++ pkg-config \
    libboost1.81-dev libboost-program-options1.81-dev \
    libgrpc++-dev libprotobuf-dev protobuf-compiler protobuf-compiler-grpc \
    libmimalloc-dev libxxhash-dev libisal-dev liblzf-dev \
    liblua5.1-0-dev lua-cjson lua-bitop \
    libabsl-dev libspdlog-dev libfmt-dev libfast-float-dev libssl-dev
}

# Puts the packages' programs in $peers. Installing them instead would start their services.
unpack_packages() {
  local root=$repository/build/peers package
  for package; do
    [[ -e $root/$package.unpacked ]] && continue
    say "Unpacking $package under build/peers"
    update_package_lists
    mkdir -p "$root/download"
    (cd "$root/download" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$package")
    dpkg-deb --extract "$root/download/$package"_*.deb "$root"
    rm -r "$root/download"
    ln -sfn usr/bin "$peers"
    touch "$root/$package.unpacked"
  done
}

# install_redis_releases VERSION...: puts redis-server-VERSION and its checkers in $peers. Debian
# has only 7.0, so they come from conda-forge. Tests that need one that is missing are skipped.
install_redis_releases() {
  local root=$repository/build/peers version program
  command -v micromamba >/dev/null || return 0
  for version; do
    [[ -x $peers/redis-server-$version ]] && continue
    say "Installing Redis $version under build/peers"
    rm -rf "$root/redis-$version"
    if ! timeout --foreground 5m micromamba create --yes --quiet --prefix "$root/redis-$version" \
      --override-channels --channel conda-forge "redis-server=$version"; then
      say "Redis $version could not be installed. The tests that need it will be skipped."
      continue
    fi
    # The server's link comes last, since it marks the release as installed.
    for program in redis-check-rdb redis-check-aof redis-server; do
      ln -sfnr "$root/redis-$version/bin/$program" "$peers/$program-$version"
    done
  done
}

install_python_packages() {
  local wanted=$repository/tests/requirements.txt
  cmp -s "$wanted" "$venv/requirements.txt" && return
  install_packages python3-venv
  say "Installing Python packages under build/venv"
  /usr/bin/python3 -m venv --clear "$venv"
  "$venv/bin/pip" install --quiet --requirement "$wanted"
  cp "$wanted" "$venv/requirements.txt"
}

# The build folder of a CMake preset.
build_folder() {
  if [[ $1 == release ]]; then say "$repository/build"; else say "$repository/build/$1"; fi
}

# configure FOLDER [CMAKE ARGUMENT...]
# CMake cannot change a folder's generator, so one made by plain `cmake -B build` stays with Make.
configure() {
  local folder=$1 generator
  shift
  generator=$(sed -n 's/^CMAKE_GENERATOR:INTERNAL=//p' "$folder/CMakeCache.txt" 2>/dev/null) || true
  cmake -S "$repository" -B "$folder" -G "${generator:-Ninja}" --log-level=WARNING "$@" >/dev/null
}

# configure_preset PRESET: the server and the unit tests.
configure_preset() {
  install_build_packages
  install_packages libgtest-dev libgmock-dev
  configure "$(build_folder "$1")" --preset "$1"
}

# build FOLDER [CMAKE ARGUMENT...]
build() {
  cmake --build "$@" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
}
