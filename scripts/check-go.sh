#!/usr/bin/env bash
# Lints and tests the Go package and its race. It runs under with-go.sh, as `make test-go` does.
set -euo pipefail
cd "$(dirname "$0")/.."

go version
unformatted=$(gofmt -l bindings/go benches/go)
if [[ -n $unformatted ]]; then
    echo "gofmt would change:" "$unformatted" >&2
    exit 1
fi
"$CC" -std=gnu99 -Wall -Wextra -Werror -Iinclude -fsyntax-only bindings/go/call.h
go -C bindings/go vet .
scripts/go-peer.sh vet .

# Go does not see a change to the library, so no result may come from its cache.
go -C bindings/go test -count=1 .
GOEXPERIMENT=cgocheck2 go -C bindings/go test -count=1 -race .
scripts/go-peer.sh test -count=1 .
# A race fails when the peer's bytes differ from ours, and never on speed.
scripts/go-peer.sh run . --quick --only 20KB >/dev/null
scripts/go-peer.sh run . --quick --wide --only 512,64+64,256+256,hermitian-64 >/dev/null
