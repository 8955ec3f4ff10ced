#!/bin/sh
# Stands in for MSVC's archiver in `cargo xtask cross`. A dependency has a little C, which `cargo check` builds but never links.
for word; do
  case $word in -out:*) : >"${word#-out:}" ;; *.a) : >"$word" ;; esac
done
