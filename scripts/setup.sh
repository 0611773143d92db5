# Sourced by the other scripts: functions that install what they need. A second call is quick.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/gamekiln-dev

# What the bpy wheels link against on Linux.
blender_libraries=(libegl1 libgl1 libgl1-mesa-dri libgomp1 libsm6 libxfixes3 libxi6 libxkbcommon0
    libxrender1 libxxf86vm1)

# system_packages NAME...: install those that are missing, on Debian and Ubuntu.
system_packages() {
    command -v apt-get >/dev/null || return 0
    local name missing=() as_root=()
    for name; do
        [[ $(dpkg-query -W -f '${Status}' "$name" 2>/dev/null) == *"ok installed" ]] ||
            missing+=("$name")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" sh -c 'apt-get update -qq &&
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@"' sh "${missing[@]}" >/dev/null ||
        echo "Could not install ${missing[*]}; going on without." >&2
}

# new_environment DIR VERSION...: a virtual environment on the first of these Pythons that exists.
new_environment() {
    local dir=$1 version python
    shift
    for version; do
        for python in "python$version" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$version".*/bin/python; do
            "$python" -c '' 2>/dev/null || continue
            "$python" -c 'import ensurepip' 2>/dev/null || system_packages "python$version-venv"
            "$python" -m venv --clear "$dir" && return
        done
    done
    command -v uv >/dev/null && uv venv --seed --python "$1" "$dir" && return
    echo "The bpy module needs Python ${*// / or }. Install it, or install uv, which fetches it." >&2
    return 1
}

# use_environment DIR PYTHONS PIP_ARGUMENT...: make it, fill it, and put it first on PATH.
use_environment() {
    local dir=$1 pythons=$2 wanted
    shift 2
    wanted=$(cksum <"$root/pyproject.toml")" $root $*"
    # shellcheck disable=SC2086  # a list of versions
    "$dir/bin/python" -m pip --version >/dev/null 2>&1 || new_environment "$dir" $pythons
    if [[ $(cat "$dir/installed" 2>/dev/null) != "$wanted" ]]; then
        echo "Installing Python packages into $dir" >&2
        (cd "$root" && "$dir/bin/python" -m pip install --quiet --disable-pip-version-check "$@")
        echo "$wanted" >"$dir/installed"
    fi
    PATH=$dir/bin:$PATH
}

# use_blender [EXTRAS]: Gamekiln and bpy. BPY chooses a version, such as 4.2 or newest; without
# it, .venv gets the newest that this machine's Python can run.
use_blender() {
    local project=".${1:+[$1]}"
    system_packages "${blender_libraries[@]}"
    case ${BPY:-} in
        "") use_environment "$root/.venv" "3.11 3.13" -e "$project" ;;
        newest) use_environment "$cache/bpy-newest" 3.13 --upgrade bpy -e "$project" ;;
        4.* | 5.0) use_environment "$cache/bpy-$BPY" 3.11 "bpy==$BPY.*" -e "$project" ;;
        *) use_environment "$cache/bpy-$BPY" 3.13 "bpy==$BPY.*" -e "$project" ;;
    esac
}

# use_checkers: ruff, mypy and what the stub tier needs. There is no Blender in this environment.
use_checkers() {
    use_environment "$cache/checkers" "3.11 3.13" -r scripts/checkers.txt
}

# outside_readers: the programs that tests read our files with.
outside_readers() {
    system_packages opencollada-tools g++ libassimp-dev
    command -v npm >/dev/null || system_packages npm
    if command -v npm >/dev/null && ! (cd "$root/tests/three" && npm ls >/dev/null 2>&1); then
        (cd "$root/tests/three" && npm install --silent --no-audit --no-fund)
    fi
}
