package broker

import (
	"context"
	"sync"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// The most that waits to be taken, which is also the largest batch.
const (
	maxMessages = 1000
	maxBytes    = 8 << 20
)

// An inbox holds messages until they are taken. When it is full the link is not
// read, and the rest wait in the broker. Many may put, and one takes.
type inbox struct {
	ready chan struct{} // has a token when there may be messages

	mu       sync.Mutex
	messages []mqtt.Message // guarded by mu
	size     int            // guarded by mu
	taken    chan struct{}  // guarded by mu; closed at the next take
}

func newInbox() *inbox {
	return &inbox{ready: make(chan struct{}, 1), taken: make(chan struct{})}
}

// put waits for room. It drops m if ctx ends first.
func (b *inbox) put(ctx context.Context, m mqtt.Message) {
	b.mu.Lock()
	for len(b.messages) >= maxMessages || b.size >= maxBytes {
		taken := b.taken
		b.mu.Unlock()
		select {
		case <-taken:
		case <-ctx.Done():
			return
		}
		b.mu.Lock()
	}
	b.messages = append(b.messages, m)
	b.size += len(m.Topic()) + len(m.Payload())
	b.mu.Unlock()
	select {
	case b.ready <- struct{}{}:
	default:
	}
}

func (b *inbox) take() []mqtt.Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	messages := b.messages
	close(b.taken)
	b.messages, b.size, b.taken = nil, 0, make(chan struct{})
	return messages
}
