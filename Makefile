# `make demo` and `make test` need only Go. `make lint` also fetches staticcheck.

GO          ?= go
VERSION     ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
STATICCHECK ?= $(GO) run honnef.co/go/tools/cmd/staticcheck@v0.8.2

export CGO_ENABLED := 0
RELEASE := $(GO) build -trimpath -ldflags '-s -w -X main.version=$(VERSION)'

.PHONY: build demo test test-peers lint cross clean

# The daemon and the simulator, for this machine.
build:
	$(RELEASE) -o bin/ ./cmd/...

# A simulated farm, a broker and the real agent, on a fast clock.
demo:
	@echo "Building the demo. The first time, Go fetches and compiles the libraries."
	@$(GO) build -o bin/windedge-sim ./cmd/windedge-sim
	@exec bin/windedge-sim demo

test:
	$(GO) test ./...

# Against other people's servers and clients. .ci/run installs them.
test-peers:
	$(GO) test -tags peers -run '^TestPeer' ./...

lint:
	@unformatted=$$(gofmt -l .) && test -z "$$unformatted" || { echo "gofmt: $$unformatted"; exit 1; }
	$(GO) vet -tags peers ./...
	$(STATICCHECK) -tags peers ./...
	$(GO) mod tidy -diff

# The daemon for the boxes.
cross:
	GOOS=linux GOARCH=arm GOARM=6 $(RELEASE) -o bin/linux-armv6/ ./cmd/windedge
	GOOS=linux GOARCH=arm GOARM=7 $(RELEASE) -o bin/linux-armv7/ ./cmd/windedge
	GOOS=linux GOARCH=arm64 $(RELEASE) -o bin/linux-arm64/ ./cmd/windedge

clean:
	rm -rf bin dist
