#!/usr/bin/env bash
# Installs the committed state from a git URL and from its packages, with and without `exact`, then
# the Python package in each way, and tries each outside the checkout. Run it as `cargo xtask install-check`.
# With --quick it takes the working tree, and finds what is missing from a package without a release build.
set -Eeuo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "error: install-check failed at: $BASH_COMMAND" >&2' ERR
export CARGO_TARGET_DIR=$work/target

# unpack ARCHIVE FOLDER: leaves a copy that is the same as it is, so that cargo does not build it again.
unpack() {
  mkdir -p "$2" "$work/unpacked"
  tar -xmzf "$1" -C "$work/unpacked" --strip-components=1 --exclude=.cargo_vcs_info.json
  diff -rq --exclude=Cargo.lock "$work/unpacked" "$2" >/dev/null || { rm -r "$2" && mv "$work/unpacked" "$2"; }
  [ ! -f "$work/unpacked/Cargo.lock" ] || cp "$work/unpacked/Cargo.lock" "$2"
  rm -rf "$work/unpacked"
}

# enter_packages SOURCE FOLDER CARGO-PACKAGE-ARGUMENTS...: packages every crate, and goes into that of stablb.
enter_packages() {
  local folder=$2 archive name
  cd "$1"
  shift 2
  cargo package --quiet --locked --workspace --exclude xtask --exclude stablb-python --no-verify --target-dir "$work/packed" "$@"
  # The packages are in no registry, so each is unpacked and stands in for its namesake there.
  mkdir -p "$folder/.cargo"
  echo '[patch.crates-io]' >"$folder/.cargo/config.toml"
  for archive in "$work"/packed/package/*.crate; do
    name=$(basename "${archive%-*}")
    unpack "$archive" "$folder/$name"
    [ "$name" = stablb ] || echo "$name.path = \"$name\"" >>"$folder/.cargo/config.toml"
  done
  cd "$folder/stablb"
  cargo update --quiet --workspace
}

if [ "${1:-}" = --quick ]; then
  # Kept between runs. It is outside the checkout, since cargo would take that for the packages' workspace.
  kept=${XDG_CACHE_HOME:-$HOME/.cache}/stablb-install-check
  export CARGO_TARGET_DIR=$STABLB_TARGET/install-check CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false
  enter_packages "$checkout" "$kept/packages" --allow-dirty
  cargo install --quiet --locked --debug --root "$work" --path .
  cd "$work"
  bin/stablb gen --mach 0.3 >gen.log
  bin/stablb verify lee.json >verify.log
  cc -c lee.c
  bin/stablb init >/dev/null
  bin/stablb run "$checkout/examples/cases/interface.toml" --out result >run.log
  test -s result/final.npz -a -s result/probes.png
  echo "ok: installed from packages"

  (cd "$checkout/python" && "$STABLB_TARGET/tools/bin/maturin" sdist --out "$work/dist" &>"$work/sdist.log") ||
    { cat "$work/sdist.log" && false; }
  unpack "$work"/dist/*.tar.gz "$kept/sdist"
  cd "$kept/sdist"
  PYO3_PYTHON=$STABLB_TARGET/tools/bin/python cargo check --quiet --manifest-path python/Cargo.toml
  echo "ok: the source distribution for pip compiles"
  exit
fi

# install_and_try NAME CARGO-INSTALL-ARGUMENTS...
install_and_try() {
  local name=$1 features
  shift
  for features in "" exact; do
    mkdir "$work/$name-$features"
    cd "$work/$name-$features"
    cargo install --quiet --locked --root . --features "$features" "$@"
    bin/stablb gen --u0 0.1,0.05,0.2 ${features:+--exact} --trial >gen.log
    bin/stablb verify lee.json >verify.log
    [ -z "$features" ] || grep -q Proven verify.log
    cc -c lee.c
    bin/stablb init >/dev/null
    bin/stablb run case.toml --out result >run.log
    test -s result/final.npz -a -s result/probes.png
    echo "ok: installed from $name${features:+ with $features}"
  done
}

install_and_try git --git "file://$checkout" stablb

# pip_and_try NAME WHAT-PIP-INSTALLS
pip_and_try() {
  mkdir "$work/pip-$1"
  cd "$work/pip-$1"
  python3 -m venv venv
  venv/bin/pip install --quiet --no-cache-dir "$2" matplotlib
  venv/bin/python "$checkout/examples/tutorial.py" >tutorial.log
  venv/bin/stablb verify kernels/lee.json >verify.log
  grep -q Proven verify.log
  test -s scattering.png
  echo "ok: installed with pip from $1"
}

git clone --quiet "$checkout" "$work/clone"
pip_and_try folder "$work/clone/python"
pip_and_try git "git+file://$checkout#subdirectory=python"
"$work/pip-git/venv/bin/pip" install --quiet build
"$work/pip-git/venv/bin/python" -m build --outdir "$work/dist" "$work/clone/python" >"$work/build.log"
pip_and_try sdist "$work"/dist/*.tar.gz
pip_and_try wheel "$work"/dist/*abi3*.whl

enter_packages "$work/clone" "$work/packages"
rm -rf "$work/clone"
install_and_try packages --path "$PWD"
