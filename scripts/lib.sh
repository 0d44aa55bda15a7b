# shellcheck shell=bash
# What the other scripts share.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
export GT_PYTHON=$target/python/bin/python
PG_CONFIG=${PG_CONFIG:-pg_config}
PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin

fail() {
    echo "gt: $*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# PostgreSQL refuses to run as root.
as_server_user() {
    if [ "$(id -u)" = 0 ]; then
        (cd / && setpriv --reuid=postgres --regid=postgres --init-groups "$@")
    else
        "$@"
    fi
}

pg_major() {
    "$PG_CONFIG" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'
}

# Runs cargo on the extension, for the chosen PostgreSQL.
cargo_for_postgres() {
    local command=$1
    shift
    PGRX_PG_CONFIG_PATH=$(command -v "$PG_CONFIG") cargo "$command" --manifest-path "$root/Cargo.toml" \
        --locked --package gt --no-default-features --features "pg$(pg_major)" "$@"
}

# Makes the folder $1 an installation of its own, which links to the chosen one. PostgreSQL finds
# its files relative to its programs, so an extension put there reaches no other server.
mirror_postgres() {
    local prefix=$1 option folder
    # What scripts/other-postgres installs cannot be moved, and serves only these tests anyway.
    folder=$(dirname "$("$PG_CONFIG" --bindir)")
    if [ -f "$folder/for-gt-tests" ]; then
        mkdir -p "$(dirname "$prefix$folder")"
        ln -s "$folder" "$prefix$folder"
        return
    fi
    for option in --sharedir --pkglibdir --includedir --includedir-server --libdir --bindir; do
        folder=$("$PG_CONFIG" "$option")
        mkdir -p "$prefix$folder"
        case $option in
        --bindir) cp -RLf --remove-destination "$folder/." "$prefix$folder" ;;
        --sharedir | --pkglibdir | --includedir-server) cp -Rsf "$folder/." "$prefix$folder" ;;
        --libdir) find "$folder" -maxdepth 1 -name 'libpq*' -exec ln -sf -t "$prefix$folder" {} + ;;
        esac
    done
    rm -f "$prefix$("$PG_CONFIG" --pkglibdir)/gt.so" "$prefix$("$PG_CONFIG" --sharedir)"/extension/gt{.control,--*.sql}
}

extension_version() {
    sed -n "s/^default_version = '\(.*\)'/\1/p" "$root/gt.control"
}

built_library() {
    echo "$target/${GT_PROFILE:-release}/pg$(pg_major)/libgt.so"
}

# Fails if a B-tree in database $1 is corrupt, or a foreign key is broken. It leaves nothing behind.
check_integrity() {
    "$("$PG_CONFIG" --bindir)/psql" --no-psqlrc --quiet --set ON_ERROR_STOP=1 --dbname "$1" \
        --file "$root/tests/client/src/integrity.sql"
}
