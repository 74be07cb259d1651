#!/usr/bin/env bash
# Sets up whatever is missing, builds Sidecore, and does one job. It needs Rust (rustup.rs) and,
# to install the rest by itself, Debian 12.
set -euo pipefail
cd "$(dirname "$0")"

usage() {
    cat <<'TEXT'
usage: ./do JOB [ARGUMENTS]
  demo       filter a signal through the process firmware
  test       run every test; ARGUMENTS go to pytest
  lint       rustfmt, clippy, ruff and mypy
  benchmark  measure beside GNU Radio; see --help
TEXT
}

# Sidecore with current NumPy, for users and for the linters.
own=.venv
# Sidecore in Debian's Python, the only one that imports GNU Radio. It has NumPy 1.
debian=target/debian-python

need_packages() {
    local missing=() package root=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so install the equivalents of these yourself: $*" >&2
        return
    fi
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || root=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${root[@]}" apt-get update -qq
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

pip_install() {
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check "${@:2}"
}

build() {
    command -v cargo >/dev/null || PATH=$PATH:$HOME/.cargo/bin
    if ! command -v cargo >/dev/null; then
        echo "Rust 1.95 or later is needed: see https://rustup.rs" >&2
        exit 1
    fi
    command -v cc >/dev/null || need_packages gcc libc6-dev
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
    [[ -x $own/bin/pip ]] || python3 -m venv $own
    pip_install $own 'maturin>=1.9.4,<2' numpy
    rm -rf target/wheel
    mkdir -p target
    echo "Building Sidecore. The first time takes a few minutes." >&2
    $own/bin/maturin build --release --quiet --out target/wheel 2>target/wheel.log ||
        { cat target/wheel.log >&2 && exit 1; }
    pip_install $own --force-reinstall --no-deps target/wheel/*.whl
}

add_tools() {
    pip_install $own "$(echo target/wheel/*.whl)[test]"
}

add_peers() {
    need_packages gnuradio python3-venv python3-scipy python3-matplotlib
    [[ -x $debian/bin/pip ]] || /usr/bin/python3 -m venv --system-site-packages $debian
    pip_install $debian pytest
    pip_install $debian --force-reinstall --no-deps target/wheel/*.whl
}

case ${1-} in
demo)
    build
    $own/bin/python examples/filter_a_file.py "${@:2}"
    ;;
test)
    build
    add_tools
    add_peers
    cargo test --workspace --locked
    $debian/bin/python -m pytest "${@:2}"
    # The same wheel again, under NumPy 2. Status 5 means that ARGUMENTS left nothing to run.
    $own/bin/python -m pytest -m 'not gnuradio' "${@:2}" || (($? == 5))
    ;;
lint)
    build
    add_tools
    for workspace in . dsp-firmware/image; do
        (cd $workspace && cargo fmt --all --check)
        (cd $workspace && cargo clippy --workspace --all-targets --locked -- -D warnings)
    done
    $own/bin/ruff format --check
    $own/bin/ruff check
    $own/bin/mypy
    ;;
benchmark)
    build
    add_peers
    PYTHONPATH=tests $debian/bin/python -m benchmark "${@:2}"
    ;;
*)
    usage >&2
    exit 2
    ;;
esac
