#!/usr/bin/env bash
# usage: corpus.sh TROUPE
# Compares verdicts, machines and replays with the cases kept beside the checkout.
set -euo pipefail
corpus=$(dirname "$0")/../../../shared/scribble-corpus
if [[ ! -d $corpus ]]; then
  echo "skipped: there is no ../shared/scribble-corpus beside the checkout"
  exit 77
fi
exec python3 "$corpus/compare" "$1" "$corpus"/{public,generated,language,soundness}.jsonl
