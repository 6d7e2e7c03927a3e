# Sourced by the other scripts. `environment EXTRAS` makes a virtual environment with these extras
# of pyproject.toml, at the versions in constraints.txt, and puts it first on the PATH.
# PYTHON names the interpreter to make it from, and SPANNER_VENV another folder than .venv.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${SPANNER_VENV:-$root/.venv}
constraints=$root/constraints.txt
# Container images often set this. Each new process would then compile its imports again.
unset PYTHONDONTWRITEBYTECODE

fail() {
    echo "$0: $*" >&2
    exit 3
}

has_java() {
    "${JAVA_HOME:+$JAVA_HOME/bin/}java" -version >/dev/null 2>&1
}

# The tests of the report need a browser. Only root can install Debian's.
install_chromium() {
    local name
    for name in chromium chromium-browser google-chrome chrome; do
        command -v "$name" >/dev/null && return
    done
    echo "Installing Chromium." >&2
    { apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y \
        --no-install-recommends chromium fonts-dejavu-core; } >/dev/null ||
        fail "Chromium is needed on the PATH. On Debian, install the package chromium."
}

environment() {
    local python=${PYTHON:-python3} stamp
    stamp=$venv/installed-$(echo "$@" | cat - "$root/pyproject.toml" "$constraints" | cksum | tr ' ' -)
    if [ ! -e "$stamp" ]; then
        echo "Installing into $venv. This takes a minute or two, once." >&2
        if [ ! -x "$venv/bin/pip" ]; then
            "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
                fail "Python 3.10 or later is needed. Name one with PYTHON=python3.12."
            "$python" -m venv "$venv" ||
                fail "$python cannot make a virtual environment. On Debian, install python3-venv."
        fi
        "$venv/bin/pip" install --quiet --disable-pip-version-check --constraint "$constraints" \
            --editable "$root${1:+[$1]}" "${@:2}" >&2 || fail "pip could not install the packages."
        touch "$stamp"
    fi
    export PATH=$venv/bin:$PATH
}
