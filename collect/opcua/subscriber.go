package opcua

import (
	"context"
	"fmt"
	"time"

	"github.com/gopcua/opcua/ua"

	"windedge/collect"
	"windedge/collect/opcua/internal/channel"
)

const (
	// A server reports at the source's interval, within these bounds, so that a
	// slow source does not sample old values.
	fastestReport = 10 * time.Millisecond
	slowestReport = time.Second

	keepAlivePeriod = 500 * time.Millisecond // when nothing changes
	retryPeriod     = 10 * time.Second       // for nodes that could not be monitored
)

// A subscriber keeps a subscription to its items, and samples what that holds.
type subscriber struct {
	session *session
	items   []*item
	period  time.Duration
	timeout time.Duration
	limit   int

	subscription *subscription // nil until made, and after it has failed
	monitored    []monitored   // one an item
	retry        time.Time
}

// monitored is the server's id for an item, if it has one.
type monitored struct {
	id uint32
	ok bool
}

func newSubscriber(s *session, d Device, items []*item) *subscriber {
	return &subscriber{
		session: s,
		items:   items,
		period:  min(max(d.Interval, fastestReport), slowestReport),
		timeout: d.timeout(),
		limit:   d.limit(s.maxMonitor),
	}
}

func (s *subscriber) read(ctx context.Context, sample *collect.Sample) error {
	var err error
	if s.subscription == nil {
		err = s.subscribe(ctx)
	} else if time.Now().After(s.retry) {
		err = s.monitorMissing(ctx)
	}
	if err == nil {
		err = s.subscription.sample(sample)
	}
	if err == nil {
		return nil
	}
	if err == errSilent && !s.session.publisher.othersAlive(s.subscription) {
		// It is the session that has stopped publishing, if it is there at all.
		s.session.channel.Fail(err)
	}
	s.close()
	return fmt.Errorf("subscription: %w", err)
}

// subscribe makes the subscription and waits for its first values.
func (s *subscriber) subscribe(ctx context.Context) error {
	keepAlive := uint32(max(keepAlivePeriod/s.period, 1))
	resp, err := ask[ua.CreateSubscriptionResponse](ctx, s.session.caller, &ua.CreateSubscriptionRequest{
		RequestedPublishingInterval: s.period.Seconds() * 1000,
		RequestedLifetimeCount:      uint32(sessionTimeout / s.period),
		RequestedMaxKeepAliveCount:  keepAlive,
		PublishingEnabled:           true,
	})
	if err != nil {
		return err
	}
	period := milliseconds(resp.RevisedPublishingInterval, s.period)
	quiet := milliseconds(resp.RevisedPublishingInterval*float64(resp.RevisedMaxKeepAliveCount), keepAlivePeriod)
	s.subscription = newSubscription(resp.SubscriptionID, s.items, quiet+period+s.timeout)
	s.monitored = make([]monitored, len(s.items))
	s.session.publisher.add(s.session, s.subscription)
	if err := s.monitorMissing(ctx); err != nil {
		return err
	}
	select {
	case <-s.subscription.filled:
	case <-time.After(2*period + s.timeout): // those still waiting say so
	case <-s.session.channel.Done():
		return inWords(s.session.channel.Err())
	case <-ctx.Done():
		return ctx.Err()
	}
	return nil
}

// monitorMissing monitors the items that are not monitored yet, and those whose
// node has gone: a server need not notice when one comes back.
func (s *subscriber) monitorMissing(ctx context.Context) error {
	s.retry = time.Now().Add(retryPeriod)
	var missing []int
	var dead []uint32
	for handle, m := range s.monitored {
		gone := m.ok && s.subscription.status(handle) == ua.StatusBadNodeIDUnknown
		if gone {
			dead = append(dead, m.id)
		}
		if !m.ok || gone {
			missing = append(missing, handle)
		}
	}
	err := inBatches(dead, &s.limit, func(ids []uint32) error {
		_, err := ask[ua.DeleteMonitoredItemsResponse](ctx, s.session.caller,
			&ua.DeleteMonitoredItemsRequest{SubscriptionID: s.subscription.id, MonitoredItemIDs: ids})
		return err
	})
	if err != nil {
		return err
	}
	return inBatches(missing, &s.limit, func(handles []int) error { return s.monitor(ctx, handles) })
}

func (s *subscriber) monitor(ctx context.Context, handles []int) error {
	req := &ua.CreateMonitoredItemsRequest{SubscriptionID: s.subscription.id, TimestampsToReturn: ua.TimestampsToReturnNeither}
	for _, handle := range handles {
		req.ItemsToCreate = append(req.ItemsToCreate, &ua.MonitoredItemCreateRequest{
			ItemToMonitor:  valueOf(s.items[handle].id),
			MonitoringMode: ua.MonitoringModeReporting,
			RequestedParameters: &ua.MonitoringParameters{
				ClientHandle:     uint32(handle),
				SamplingInterval: s.period.Seconds() * 1000,
				QueueSize:        1,
				DiscardOldest:    true,
			},
		})
	}
	resp, err := ask[ua.CreateMonitoredItemsResponse](ctx, s.session.caller, req)
	if err != nil {
		return err
	}
	if len(resp.Results) != len(handles) {
		return channel.ErrMalformed
	}
	for i, result := range resp.Results {
		ok := channel.Good(result.StatusCode)
		s.monitored[handles[i]] = monitored{result.MonitoredItemID, ok}
		if !ok {
			s.subscription.refuse(handles[i], result.StatusCode)
		}
	}
	return nil
}

func (s *subscriber) close() {
	if s.subscription == nil {
		return
	}
	s.session.publisher.remove(s.subscription)
	c := s.session.caller
	c.timeout = max(s.timeout, farewellTimeout)
	req := &ua.DeleteSubscriptionsRequest{SubscriptionIDs: []uint32{s.subscription.id}}
	if _, err := ask[ua.DeleteSubscriptionsResponse](context.Background(), c, req); err != nil {
		c.channel.Fail(err) // the subscription goes with the session, rather than pile up
	}
	s.subscription = nil
}
