#!/usr/bin/env bash
# A Ray cluster on this machine that talks to nothing outside it. It runs until Ctrl-C.
#   bash examples/local_ray.sh [PORT] [CPUS]      then: --ray 127.0.0.1:PORT
set -euo pipefail

export RAY_USAGE_STATS_ENABLED=0
# `ray start` reports that reporting is off, too. This is no URL, so nothing is sent.
export RAY_USAGE_STATS_REPORT_URL=off
# Keeps Ray on loopback, on Linux too. Otherwise it probes a public address to learn its own.
export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0
# Even with reporting off, Ray asks the clouds' metadata services where it runs, unless this file
# in the home folder tells it. A home of its own keeps the file out of yours.
HOME="$(mktemp -d)"
export HOME
trap 'rm -r "$HOME"' EXIT
echo "provider: {type: local}" > "$HOME/ray_bootstrap_config.yaml"

"${PYTHON:-python}" -m ray.scripts.scripts start --head --block --node-ip-address 127.0.0.1 \
  --port "${1:-6379}" --num-cpus "${2:-2}" --object-store-memory 200000000 \
  --temp-dir "$HOME/ray" --include-dashboard false --disable-usage-stats &
ray=$!
trap 'kill "$ray" 2> /dev/null; wait "$ray"' INT TERM
wait "$ray"
