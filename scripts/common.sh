# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# The steps that the scripts share. They run in the checkout's root.

demo_packages=(cmake g++ ninja-build python3-matplotlib python3-scipy python3-tqdm)
# A GNU Radio built from source is used as it is.
case $(command -v gnuradio-config-info) in
"" | /usr/bin/* | /bin/*) demo_packages+=(gnuradio-dev) ;;
esac
product_packages=("${demo_packages[@]}" gir1.2-gtk-3.0 python3-h5py python3-soundfile)

install_debian_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This system has no apt-get. It needs its equivalents of: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package; do
        if [[ $(dpkg-query -Wf '${db:Status-Status}\n' "$package" 2>&1) != installed* ]]; then
            missing+=("$package")
        fi
    done
    [[ ${#missing[@]} -gt 0 ]] || return 0

    echo "Installing Debian packages: ${missing[*]}" >&2
    if [[ $EUID -ne 0 ]]; then
        if ! command -v sudo >/dev/null; then
            echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
    # One unreachable source fails the update, although the others may hold all that is needed.
    "${apt[@]}" update || echo "Trying with the package lists at hand." >&2
    "${apt[@]}" install -y --no-install-recommends --no-remove "${missing[@]}"
}

# Arguments go to CMake's configure step.
build() {
    if [[ $# -gt 0 || ! (-f build/build.ninja || -f build/Makefile) ]]; then
        # Unlike -G, this accepts a build/ that plain cmake has made.
        CMAKE_GENERATOR=Ninja cmake -S . -B build "$@"
    fi
    cmake --build build --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
}
