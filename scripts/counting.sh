# Counting instructions under qemu-user, for the scripts that source this.

targets=(armv7-unknown-linux-gnueabihf aarch64-unknown-linux-gnu)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

# usage: built example|bench NAME. Prints the path of that program of the kernels, for $target.
built() {
    scripts/with-target "$target" cargo build --quiet --release --locked --target "$target" \
        -p sidecore-kernels "--$1" "$2" --message-format json-render-diagnostics |
        sed -n 's/.*"executable":"\([^"]*\)".*/\1/p'
}

# usage: emulate TARGET. Sets $cpu, $qemu, $single_step, $workload and $sets, slowest first.
emulate() {
    cpu=${1%%-*}
    case $cpu in
    armv7) qemu=(qemu-arm -cpu cortex-a8 -L /usr/arm-linux-gnueabihf) ;;
    aarch64) qemu=(qemu-aarch64 -cpu cortex-a53 -L /usr/aarch64-linux-gnu) ;;
    esac
    single_step=-singlestep
    if [[ $("${qemu[0]}" -h) == *-one-insn-per-tb* ]]; then
        single_step=-one-insn-per-tb
    fi
    workload=$(built example workload)
    sets=$("${qemu[@]}" "$workload")
}

# Prints the instructions of a whole run of $workload: QEMU logs one line for each.
retired() {
    "${qemu[@]}" "$single_step" -d exec,nochain -D /dev/fd/3 "$workload" "$@" \
        3>&1 >"$scratch/units" | grep -c '^Trace'
}

# Prints the instructions per unit of work. A run over no input cancels the start-up.
per_unit() {
    local idle busy
    idle=$(retired "$@" 0)
    busy=$(retired "$@" 1)
    awk -v count=$((busy - idle)) '{ print count / $1 }' "$scratch/units"
}
