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
  images     build the bare-metal images, and a wheel that carries them
  cross ARCH build the command, the firmware and the wheel for aarch64 or armv7 Linux
  lint       rustfmt, clippy, ruff and mypy
  all        demo, lint and test, with their builds side by side
  benchmark  measure beside GNU Radio; see --help
TEXT
}

# Sidecore with current NumPy, for users and for the linters.
own=.venv
# Sidecore in Debian's Python, the only one that imports GNU Radio. It has NumPy 1.
debian=target/debian-python

export SIDECORE_FIRMWARE_BUILD=$PWD/target/firmware

started=()

# usage: meanwhile COMMAND... Runs it in the background, where Ctrl-C still reaches it.
meanwhile() {
    (
        step=$1
        trap 'exit 130' INT
        trap '(($? == 0)) || echo "./do: $step failed" >&2' EXIT
        "$@"
    ) &
    started+=($!)
}

# Waits for all that `meanwhile` started, and fails if any of it did.
finish() {
    local job status=0
    for job in "${started[@]}"; do
        wait "$job" || status=$?
    done
    started=()
    return $status
}

trap wait EXIT

# From here on, this background job gets only the time that the others leave.
give_way() {
    renice -n 19 -p $BASHPID >/dev/null || true
}

need_packages() (
    local missing=() package root=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so install the equivalents of these yourself: $*" >&2
        return
    fi
    mkdir -p target && exec 9>target/apt.lock && flock 9
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || root=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${root[@]}" apt-get update -qq
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null 9>&-
)

pip_install() {
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check "${@:2}"
}

prepare() {
    command -v cargo >/dev/null || PATH=$PATH:$HOME/.cargo/bin
    if ! command -v cargo >/dev/null; then
        echo "Rust 1.95 or later is needed: see https://rustup.rs" >&2
        exit 1
    fi
    command -v cc >/dev/null || need_packages gcc libc6-dev
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
    [[ -x $own/bin/pip ]] || python3 -m venv $own
    pip_install $own 'maturin>=1.9.4,<2' numpy pyyaml
    mkdir -p target
}

# Cargo's options for the cross builds.
cross_options=()

# Under emulation only the bits count, so all but the firmware's crates are built in a fraction of the time.
hurry_cross_builds() {
    local package
    for package in $(awk -F '"' '/^name = / { print $2 }' Cargo.lock | uniq); do
        [[ $package =~ ^sidecore-(ipc|kernels|engine|atoms)$ ]] ||
            cross_options+=(--config "profile.release.package.$package.opt-level=0")
    done
}

# usage: build_wheel FOLDER [TARGET]
build_wheel() {
    echo "Building $1. The first time takes a few minutes." >&2
    rm -f "$1"/*.whl
    ${2:+scripts/with-target "$2"} $own/bin/maturin build --release --quiet --out "$1" \
        ${2:+--target "$2" "${cross_options[@]}"} 2>target/wheel.log || { cat target/wheel.log >&2 && exit 1; }
}

install_wheel() {
    pip_install "$1" --force-reinstall --no-deps "$2"/*.whl
}

# What `pip install .` gives: no bare-metal image.
build_plain() {
    build_wheel target/wheel
    install_wheel $own target/wheel
}

add_tools() {
    pip_install $own "$(echo target/wheel/*.whl)[test]"
}

# Whatever is built after this carries the images.
build_images() {
    scripts/build-images
    export SIDECORE_CARRY_IMAGES=$PWD/target/images
}

# usage: target_of ARCH. Installs the cross compiler too.
target_of() {
    case ${1-} in
    aarch64) need_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross && echo aarch64-unknown-linux-gnu ;;
    armv7) need_packages gcc-arm-linux-gnueabihf libc6-dev-armhf-cross && echo armv7-unknown-linux-gnueabihf ;;
    *) echo "The ARCH is aarch64 or armv7." >&2 && exit 2 ;;
    esac
}

cross() {
    local target folder=target/cross/${1-}
    target=$(target_of "$@")
    build_wheel "$folder" "$target"
    # Naming the Python module too gives the libraries the features that they were just built with.
    scripts/with-target "$target" cargo build --quiet --release --locked --target "$target" \
        "${cross_options[@]}" -p sidecore -p sidecore-python --bin sidecore
    scripts/with-target "$target" cargo build --quiet --release --locked --target "$target" \
        --manifest-path dsp-firmware/image/Cargo.toml --target-dir target/firmware
    install "target/$target/release/sidecore" "target/firmware/$target/release/sidecore-firmware" "$folder"
    install -m 644 target/images/*.elf "$folder"
}

# usage: cross_test TARGET ARGUMENTS. Runs those of cargo's tests under qemu-user.
cross_test() {
    scripts/with-target "$1" cargo test --release --locked --target "$@"
}

# usage: pytest ENVIRONMENT MARKS ARGUMENTS. Status 5 means that ARGUMENTS left nothing to run.
pytest() {
    "$1/bin/python" -m pytest -m "$2" "${@:3}" || (($? == 5))
}

add_peers() {
    need_packages gnuradio python3-venv python3-scipy python3-matplotlib python3-zmq python3-yaml
    [[ -x $debian/bin/pip ]] || /usr/bin/python3 -m venv --system-site-packages $debian
    pip_install $debian pytest sigmf
}

add_test_packages() {
    need_packages g++ libasound2 libsoapysdr-dev graphviz iperf3 iproute2 iputils-ping libzmq5 \
        make qemu-system-arm qemu-user tshark
    add_peers
}

lint_rust() {
    local workspace folder arch target
    for workspace in . dsp-firmware/image examples/music examples/own-atom; do
        # The firmware's workspaces have their libraries in common.
        folder=(--target-dir "$SIDECORE_FIRMWARE_BUILD")
        [[ $workspace != . ]] || folder=()
        (cd $workspace && cargo fmt --all --check)
        (cd $workspace && cargo clippy --workspace --all-targets --locked "${folder[@]}" -- -D warnings)
    done
    scripts/build-images clippy
    for arch in aarch64 armv7; do
        target=$(target_of $arch)
        scripts/with-target "$target" cargo clippy --all-targets --locked --target "$target" \
            -p sidecore-kernels -p sidecore-host -- -D warnings
    done
}

lint_python() {
    $own/bin/ruff format --check
    $own/bin/ruff check
    $own/bin/mypy
}

# The release builds follow one another, and often keep only one core busy. This fills the gaps.
build_rust_tests() {
    give_way
    cargo test --workspace --locked --quiet --no-run
}

lint_and_build_rust_tests() {
    give_way
    lint_rust
    build_rust_tests
}

# Builds all that carries the images, and runs the tests that need only qemu-user.
test_cross_builds() {
    local arch target
    build_images
    build_wheel target/wheel-with-images
    need_packages qemu-user
    hurry_cross_builds
    for arch in aarch64 armv7; do
        cross $arch
        target=$(target_of $arch)
        cross_test "$target" -p sidecore-kernels --tests
        cross_test "$target" "${cross_options[@]}" -p sidecore -p sidecore-python -p sidecore-host \
            --test scaling
    done
    scripts/count-instructions
}

# Some of these depend on timing, so no other build runs beside them.
run_tests() {
    local status=0
    install_wheel $debian target/wheel-with-images
    # Side by side, since each mostly keeps one core busy.
    {
        SIDECORE_IMAGES=$PWD/target/images env -u SIDECORE_CARRY_IMAGES \
            cargo test --workspace --locked --no-fail-fast -- --include-ignored
        pytest $own 'not gnuradio and not images' -o cache_dir=target/pytest-cache "$@"
    } >target/tests.log 2>&1 &
    pytest $debian 'not plain' "$@" || status=$?
    wait $! || status=$?
    cat target/tests.log
    return $status
}

case ${1-} in
demo)
    prepare
    build_plain
    $own/bin/python examples/filter_a_file.py "${@:2}"
    ;;
images)
    prepare
    build_images
    build_wheel target/wheel-with-images
    install_wheel $own target/wheel-with-images
    echo "Installed in $own. For another environment: pip install" target/wheel-with-images/*.whl
    ;;
cross)
    prepare
    target_of "${@:2}" >/dev/null
    build_images
    cross "$2"
    ls -d "target/cross/$2"/*
    ;;
test)
    prepare
    meanwhile build_rust_tests
    meanwhile add_test_packages
    build_plain
    add_tools
    test_cross_builds
    finish
    run_tests "${@:2}"
    ;;
lint)
    prepare
    build_plain
    add_tools
    lint_rust
    lint_python
    ;;
all)
    prepare
    meanwhile lint_and_build_rust_tests
    meanwhile add_test_packages
    ./do demo
    add_tools
    lint_python
    test_cross_builds
    finish
    run_tests
    ;;
benchmark)
    prepare
    add_peers
    build_wheel target/wheel
    install_wheel $debian target/wheel
    PYTHONPATH=tests $debian/bin/python -m benchmark "${@:2}"
    ;;
*)
    usage >&2
    exit 2
    ;;
esac
