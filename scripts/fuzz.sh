#!/bin/sh
# Fuzzes each of tierce's own parsers. Usage: scripts/fuzz.sh [SECONDS_EACH [PARSER...]]
set -eu
cd "$(dirname "$0")/.."
seconds=${1:-180}
[ $# -le 1 ] && set -- "$seconds" $(ls fuzz/seeds)
shift
for parser; do
    mkdir -p "fuzz/corpus/$parser"
    # The parsers are safe Rust, so they need no sanitizer, and then stable Rust will do.
    TIERCE_FUZZ=$parser cargo fuzz run --sanitizer none parsers "fuzz/corpus/$parser" "fuzz/seeds/$parser" -- \
        -max_total_time="$seconds" -timeout=10 -max_len=2048 -rss_limit_mb=1024
done
