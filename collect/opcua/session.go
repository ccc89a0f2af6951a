package opcua

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"windedge/collect/opcua/internal/channel"
)

const (
	farewellTimeout = time.Second // for closing a session or a subscription
	defaultMaxNodes = 1000        // in one request, when the server states no limit
)

// A caller makes calls on a channel, within a session if it has a token.
type caller struct {
	channel *channel.Channel
	token   []byte
	timeout time.Duration
}

// ask makes one call whose response has the type R.
func ask[R any](ctx context.Context, c caller, req ua.Request) (*R, error) {
	encoded, err := channel.Encode(req)
	if err != nil {
		return nil, err
	}
	reply, err := c.exchange(ctx, new(channel.Call), encoded)
	if err != nil {
		return nil, err
	}
	resp, err := channel.Decode[R](reply)
	return resp, inWords(err)
}

func (c caller) exchange(ctx context.Context, call *channel.Call, req channel.Request) ([]byte, error) {
	if err := c.channel.Start(call, req, c.token, c.timeout); err != nil {
		return nil, inWords(err)
	}
	reply, err := call.Wait(ctx)
	if err == channel.ErrTimeout {
		err = fmt.Errorf("%w (waited %v)", err, c.timeout)
	}
	return reply, inWords(err)
}

// closeSession reports whether the server is known to hold the session no more.
func (c caller) closeSession() bool {
	c.timeout = farewellTimeout
	_, err := ask[ua.CloseSessionResponse](context.Background(), c, &ua.CloseSessionRequest{DeleteSubscriptions: true})
	return err == nil || hasStatus(err, ua.StatusBadSessionIDInvalid, ua.StatusBadSessionClosed)
}

// A session is a login to a server, on one channel. When either fails, both
// are replaced.
type session struct {
	caller     // with the patience that suits a rare request
	ticket     ticket
	namespaces []string
	maxRead    int // nodes in one request
	maxMonitor int
	publisher  publisher
	wg         sync.WaitGroup
}

// openSession connects and logs in. orphan, if it has a token, is a session
// that a lost connection left on the server. It is closed first, because a
// controller may have room for only one or two.
func openSession(ctx context.Context, d Device, orphan *ticket) (*session, error) {
	l, err := dial(ctx, d)
	if err != nil {
		return nil, err
	}
	if orphan.token != nil {
		if l.activate(ctx, orphan) == nil {
			l.caller(*orphan).closeSession()
		}
		*orphan = ticket{}
	}
	t, err := l.start(ctx)
	if err != nil {
		l.channel.Close()
		return nil, err
	}
	s := &session{caller: l.caller(t), ticket: t}
	if err := s.learn(ctx); err != nil {
		*orphan = s.close()
		return nil, err
	}
	s.wg.Go(func() { s.channel.Fail(s.keepAlive()) })
	return s, nil
}

// learn reads the server's namespaces and limits.
func (s *session) learn(ctx context.Context) (err error) {
	if s.namespaces, err = s.readNamespaces(ctx); err != nil {
		return err
	}
	limit := func(node uint32) int {
		// Limits are optional, and a session that has failed shows it at the next call.
		value, _ := s.readStandard(ctx, node)
		if n, ok := value.(uint32); ok && n > 0 {
			return int(min(n, defaultMaxNodes))
		}
		return defaultMaxNodes
	}
	s.maxRead = limit(id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
	s.maxMonitor = limit(id.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall)
	return nil
}

func (s *session) readNamespaces(ctx context.Context) ([]string, error) {
	value, err := s.readStandard(ctx, id.Server_NamespaceArray)
	if err != nil {
		return nil, fmt.Errorf("read the namespaces: %w", err)
	}
	namespaces, _ := value.([]string)
	return namespaces, nil
}

// readStandard returns the value of one of the standard's nodes, or nil if it
// has no good one.
func (s *session) readStandard(ctx context.Context, node uint32) (any, error) {
	resp, err := ask[ua.ReadResponse](ctx, s.caller, readRequest(ua.NewNumericNodeID(0, node)))
	if err != nil || len(resp.Results) != 1 || !channel.Good(resp.Results[0].Status) {
		return nil, err
	}
	return resp.Results[0].Value.Value(), nil
}

// valueOf asks for a whole value, even of an array: a server that ignored an
// index range would pass off the first element as the one asked for.
func valueOf(node *ua.NodeID) *ua.ReadValueID {
	return &ua.ReadValueID{NodeID: node, AttributeID: ua.AttributeIDValue, DataEncoding: new(ua.QualifiedName)}
}

// readRequest asks for fresh values without their timestamps. Samples take the
// agent's time, so the server's clock does not matter.
func readRequest(nodes ...*ua.NodeID) *ua.ReadRequest {
	req := &ua.ReadRequest{TimestampsToReturn: ua.TimestampsToReturnNeither}
	for _, node := range nodes {
		req.NodesToRead = append(req.NodesToRead, valueOf(node))
	}
	return req
}

// keepAlive keeps the session from timing out between slow polls, and returns
// when it is no longer fit for use. What it reads is the namespaces, which a
// server that is starting up or taking a new program may change.
func (s *session) keepAlive() error {
	ticker := time.NewTicker(max(min(s.ticket.lifetime, sessionTimeout)/3, 100*time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-s.channel.Done():
			return nil
		case <-ticker.C:
		}
		if err := s.checkNamespaces(); err != nil {
			return err
		}
	}
}

func (s *session) checkNamespaces() error {
	namespaces, err := s.readNamespaces(context.Background())
	switch {
	case err != nil && s.spoiledBy(err, s.timeout):
		return err
	case namespaces != nil && !slices.Equal(namespaces, s.namespaces):
		return errors.New("the server's namespaces have changed")
	}
	return nil
}

// spoiledBy reports whether a call's error means that the session is of no more
// use. A timeout does only if the server has been silent to every source for
// half as long again, and 1.5 s at least: a slow answer is not worth a new login.
func (s *session) spoiledBy(err error, timeout time.Duration) bool {
	if errors.Is(err, channel.ErrTimeout) {
		return time.Since(s.channel.Heard()) > max(timeout, defaultTimeout)*3/2
	}
	return hasStatus(err, ua.StatusBadSessionIDInvalid, ua.StatusBadSessionClosed, ua.StatusBadSessionNotActivated,
		ua.StatusBadSecureChannelIDInvalid, ua.StatusBadSecureChannelClosed, ua.StatusBadSecureChannelTokenUnknown,
		ua.StatusBadUserAccessDenied, ua.StatusBadIdentityTokenInvalid, ua.StatusBadIdentityTokenRejected,
		ua.StatusBadServerHalted, ua.StatusBadShutdown, ua.StatusBadServerNotConnected)
}

// close ends the session and its channel. If the server may still hold the
// session, it returns the ticket.
func (s *session) close() (orphan ticket) {
	if !s.closeSession() {
		orphan = s.ticket
	}
	s.channel.Close()
	s.wg.Wait()
	return orphan
}

// inBatches calls do for consecutive parts of items, of at most *limit each. It
// halves the limit whenever the server finds a part too large.
func inBatches[T any](items []T, limit *int, do func(part []T) error) error {
	for len(items) > 0 {
		n := min(len(items), *limit)
		switch err := do(items[:n]); {
		case err == nil:
			items = items[n:]
		case n > 1 && tooLarge(err):
			*limit = (n + 1) / 2
		default:
			return err
		}
	}
	return nil
}
