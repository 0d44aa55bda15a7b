# PG_CONFIG chooses the PostgreSQL to build for. GT_PROFILE=quick builds faster while you edit.
PG_CONFIG ?= pg_config
GT_PROFILE ?= release
export PG_CONFIG GT_PROFILE

.PHONY: build install uninstall package demo psql test test-install test-update test-versions test-citus lint bench bench-citus fuzz
.NOTPARALLEL:

build:
	scripts/setup
	scripts/build

install: build
	scripts/install

uninstall:
	scripts/uninstall

package: build
	scripts/package

demo: build
	scripts/with-server psql --no-psqlrc --quiet --pset pager=off --set ON_ERROR_STOP=1 --file examples/demo.sql

psql: build
	scripts/with-server sh -c "psql --quiet --command 'CREATE EXTENSION gt' && exec psql"

test: build
	scripts/setup test
	GT_SERVER_OPTIONS='-c fsync=off' scripts/with-server cargo test --locked --workspace --exclude gt --no-fail-fast
	scripts/with-server scripts/test-psql
	scripts/with-server scripts/test-isolation
	scripts/test-in-server

test-install: build
	scripts/test-install

# From the released gt, which it builds once, to this one.
test-update: build
	scripts/test-update

# The oldest and the newest PostgreSQL that gt supports, and pg_upgrade between them.
test-versions:
	scripts/test-versions

test-citus: build
	scripts/with-citus cargo test --locked --package gt-tests --test suite -- --ignored scale::citus

lint:
	scripts/setup test
	scripts/lint

bench: build
	cargo build --locked --release --package gt-bench
	scripts/with-server cargo run --locked --quiet --release --package gt-bench -- $(ONLY)

fuzz:
	scripts/fuzz $(ONLY)

bench-citus: build
	scripts/with-citus cargo run --locked --quiet --package gt-bench --bin citus
