# `make demo` and `make test` need only Go. `make lint` also fetches staticcheck and,
# by npm, the page's checkers; `make dist` fetches nfpm.
# docs/installing.md and docs/performance.md list the variables.

GO          ?= go
STATICCHECK ?= $(GO) run honnef.co/go/tools/cmd/staticcheck@v0.8.2
NFPM        ?= $(GO) run github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0

override VERSION := $(shell sh deploy/release/version.sh '$(VERSION)')
PREFIX  ?= /usr/local
TARGETS ?= armv6 armv7 arm64 amd64
FORMATS ?= tar.gz deb ipk
BIN     ?= bin
DIST    ?= dist

# Flash and memory are small, and most of a running binary is resident. So the daemon leaves
# out HTTP/2, which it never speaks, and inlines only in the runtime and on the way of a sample.
inlined := runtime internal/runtime/... internal/abi internal/bytealg internal/byteorder internal/sync \
	math math/bits sync sync/atomic encoding/binary compress/flate internal/poll time \
	crypto/internal/fips140/bigmod crypto/internal/fips140/aes/... \
	windedge/compute windedge/compute/internal/... windedge/compute/signal windedge/compute/ledger \
	windedge/compute/power windedge/collect windedge/collect/internal/... windedge/collect/modbus/... \
	windedge/collect/table windedge/collect/replay/... windedge/agent/internal/recorder

# The tests empty these, so that their builds for this machine share the cache of `go test`.
BUILDFLAGS ?= -trimpath
LEAN       ?= -tags nethttpomithttp2 '-gcflags=all=-l -dwarf=false' $(inlined:%=-gcflags=%=-dwarf=false)

export CGO_ENABLED := 0
RELEASE := $(GO) build $(BUILDFLAGS) -ldflags '-s -w -X main.version=$(VERSION)'
DAEMON  := $(RELEASE) $(LEAN)

env-armv6 := GOOS=linux GOARCH=arm GOARM=6
env-armv7 := GOOS=linux GOARCH=arm GOARM=7
env-arm64 := GOOS=linux GOARCH=arm64
env-amd64 := GOOS=linux GOARCH=amd64 GOAMD64=v1

.PHONY: build demo test test-peers test-arm lint cross dist install uninstall bench clean FORCE

# The daemon, the simulator and the hub, for this machine.
build:
	$(DAEMON) -o '$(BIN)/' ./cmd/windedge
	$(RELEASE) -o '$(BIN)/' ./cmd/windedge-sim ./cmd/windedge-hub

# A simulated farm, a broker and the real agent, on a fast clock.
demo:
	@echo "Building the demo. The first time, Go fetches and compiles the libraries."
	@$(GO) build -o bin/windedge-sim ./cmd/windedge-sim
	@exec bin/windedge-sim demo

test:
	$(GO) test ./...

# Against other people's servers, clients and package tools. .ci/run installs them.
test-peers:
	$(GO) test -tags peers -p 3 -timeout 20m -run '^TestPeer' $$(grep -rl --include='*_test.go' '^func TestPeer' . | xargs dirname | sort -u)

# The calculations and the store on 32-bit ARM, under qemu.
test-arm:
	@$(env-armv7) $(GO) test $(LEAN) -short -vet=off -exec qemu-arm-static ./compute/... ./store/...

lint:
	@unformatted=$$(find . -name node_modules -prune -o -name '*.go' -exec gofmt -l {} +) && test -z "$$unformatted" || { echo "gofmt: $$unformatted"; exit 1; }
	$(GO) vet -tags peers ./...
	$(STATICCHECK) -tags peers ./...
	$(GO) mod tidy -diff
	cd agent/web && npm install --no-package-lock --no-audit --no-fund --prefer-offline && npm run --silent lint

# The daemon for the boxes, in bin/linux-TARGET.
cross: $(TARGETS:%=cross-%)

cross-%: FORCE
	$(if $(env-$*),,$(error $* is not a target: use armv6, armv7, arm64 or amd64))
	$(env-$*) $(DAEMON) -o '$(BIN)/linux-$*/' ./cmd/windedge

dist: $(TARGETS:%=dist-%)
	cd '$(DIST)' && sha256sum windedge_* > SHA256SUMS

dist-%: cross-%
	GO='$(GO)' NFPM='$(NFPM)' VERSION='$(VERSION)' OPKG_ARCH='$(OPKG_ARCH)' \
		sh deploy/release/package.sh $* '$(BIN)/linux-$*/windedge' '$(DIST)' $(FORMATS)

install:
	$(DAEMON) -o '$(BIN)/' ./cmd/windedge
	GO='$(GO)' sh deploy/release/stage.sh '$(BIN)/windedge' '$(DESTDIR)' '$(PREFIX)'

uninstall:
	cd '$(DESTDIR)$(PREFIX)' && rm -rf bin/windedge share/windedge share/doc/windedge \
		lib/systemd/system/windedge.service lib/sysusers.d/windedge.conf

bench:
	$(DAEMON) -o '$(BIN)/bench/' ./cmd/windedge
	$(RELEASE) -o '$(BIN)/bench/' ./cmd/windedge-bench/...
	'$(BIN)/bench/windedge-bench' $(if $(PEER),--peer '$(PEER)') $(if $(LOADS),--loads '$(LOADS)') \
		$(if $(SCALES),--scales '$(SCALES)') $(if $(DURATION),--duration '$(DURATION)') $(if $(FULL),--full=$(FULL)) \
		$(if $(HISTORY),--history '$(HISTORY)')

clean:
	rm -rf bin dist
