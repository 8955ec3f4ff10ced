#!/usr/bin/env bash
# Installs the committed state from a git URL and from its packages, with and without `exact`, then
# the Python package in each way, and tries each outside the checkout. Run it as `cargo xtask install-check`.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=$work/target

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

cd "$work/clone"
cargo package --quiet --locked --workspace --exclude xtask --exclude stablb-python --no-verify
cd "$work"
rm -rf clone
# The packages are in no registry, so each is unpacked and stands in for its namesake there.
mkdir -p packages/.cargo
echo '[patch.crates-io]' >packages/.cargo/config.toml
for archive in target/package/*.crate; do
  tar -xzf "$archive" -C packages
  folder=$(basename "$archive" .crate)
  [ "${folder%-*}" = stablb ] || echo "${folder%-*}.path = \"$folder\"" >>packages/.cargo/config.toml
done
cd packages/stablb-[0-9]*
cargo update --quiet --workspace
install_and_try packages --path "$PWD"
