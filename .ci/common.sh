# shellcheck shell=bash
# Sourced by every step: a scratch folder, Debian's packages, and a service to test against.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
bin=$root/.venv/bin
scratch=$(mktemp -d)
make --silent venv

# End what this step left running, then remove its files.
finish() {
    local running
    mapfile -t running < <(jobs -p)
    ((${#running[@]} == 0)) || kill "${running[@]}" 2>/dev/null || true
    wait
    rm -rf --one-file-system "$scratch" || true
}
trap finish EXIT

fail() {
    echo "error: $*" >&2
    exit 1
}

# For downloads only: a check that fails once has failed.
retry() {
    "$@" || { sleep 10 && "$@"; } || { sleep 30 && "$@"; }
}

need_debian_packages() {
    local installed
    installed=$(dpkg-query --show --showformat '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed || true)
    ((installed < $#)) || return 0
    retry apt_get update -qq
    DEBIAN_FRONTEND=noninteractive retry apt_get install -qq --yes --no-install-recommends \
        -o DPkg::Lock::Timeout=120 "$@" >/dev/null
}

# Two steps may run at once, and apt refuses to.
apt_get() {
    flock "$root/.venv" apt-get "$@"
}

free_port() {
    "$bin/python" -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# eventually COMMAND...: repeat it until it succeeds, for at most two minutes.
eventually() {
    local deadline=$((SECONDS + 120))
    until "$@" >"$scratch/eventually.log" 2>&1; do
        ((SECONDS < deadline)) || fail "never succeeded: $*: $(cat "$scratch/eventually.log")"
        sleep 1
    done
}
