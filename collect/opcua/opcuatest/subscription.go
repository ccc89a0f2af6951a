package opcuatest

import (
	"time"

	"github.com/gopcua/opcua/ua"
)

const maxPublishes = 5 // that a session may have waiting

type subscription struct {
	id        uint32
	done      chan struct{}
	items     map[uint32]*item
	keepAlive uint32 // intervals without a message before an empty one is sent
	quiet     uint32 // intervals since the last message
	sequence  uint32 // of the next notification
}

type item struct {
	handle   uint32
	variable *variable
	reported bool
	version  uint64 // that was reported
}

// LoseNotifications makes every subscription skip a sequence number and the
// changes that it has yet to report.
func (s *Server) LoseNotifications() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, ses := range s.sessions {
		for _, sub := range ses.subscriptions {
			s.changes(sub)
			sub.sequence++
		}
	}
}

func (s *Server) subscribe(ses *session, req *ua.CreateSubscriptionRequest) ua.Response {
	interval := max(time.Duration(req.RequestedPublishingInterval)*time.Millisecond, 5*time.Millisecond)
	sub := &subscription{
		id:        s.nextID(),
		done:      make(chan struct{}),
		items:     make(map[uint32]*item),
		keepAlive: max(req.RequestedMaxKeepAliveCount, 1),
		sequence:  1,
	}
	ses.subscriptions[sub.id] = sub
	s.wg.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-sub.done:
				return
			case <-ticker.C:
				if c, resp := s.publish(ses, sub); resp != nil {
					c.reply(resp)
				}
			}
		}
	})
	return &ua.CreateSubscriptionResponse{
		SubscriptionID:            sub.id,
		RevisedPublishingInterval: float64(interval.Milliseconds()),
		RevisedLifetimeCount:      req.RequestedLifetimeCount,
		RevisedMaxKeepAliveCount:  sub.keepAlive,
	}
}

// publish returns the message that is due, if one is, and the request that it
// answers.
func (s *Server) publish(ses *session, sub *subscription) (call, ua.Response) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sub.quiet++
	if s.faults.Mute || s.faults.MutePublish || len(ses.publishes) == 0 {
		return call{}, nil
	}
	message := &ua.NotificationMessage{SequenceNumber: sub.sequence, PublishTime: s.now()}
	if changes := s.changes(sub); len(changes) > 0 {
		message.NotificationData = []*ua.ExtensionObject{ua.NewExtensionObject(&ua.DataChangeNotification{MonitoredItems: changes})}
		sub.sequence++
	} else if sub.quiet < sub.keepAlive {
		return call{}, nil
	}
	sub.quiet = 0
	c := ses.publishes[0]
	ses.publishes = ses.publishes[1:]
	return c, &ua.PublishResponse{ResponseHeader: s.header(c, ua.StatusOK), SubscriptionID: sub.id, NotificationMessage: message}
}

// changes returns what a subscription has yet to report, and marks it reported.
func (s *Server) changes(sub *subscription) []*ua.MonitoredItemNotification {
	var changes []*ua.MonitoredItemNotification
	for _, it := range sub.items {
		if !it.reported || it.version != it.variable.version {
			it.reported, it.version = true, it.variable.version
			changes = append(changes, &ua.MonitoredItemNotification{ClientHandle: it.handle, Value: s.dataValue(it.variable)})
		}
	}
	return changes
}

func (s *Server) monitor(ses *session, req *ua.CreateMonitoredItemsRequest) (ua.Response, ua.StatusCode) {
	sub := ses.subscriptions[req.SubscriptionID]
	if sub == nil {
		return nil, ua.StatusBadSubscriptionIDInvalid
	}
	if s.overLimit(len(req.ItemsToCreate)) {
		return nil, ua.StatusBadTooManyOperations
	}
	resp := new(ua.CreateMonitoredItemsResponse)
	for _, wanted := range req.ItemsToCreate {
		result := &ua.MonitoredItemCreateResult{StatusCode: ua.StatusBadNodeIDUnknown}
		if v := s.find(wanted.ItemToMonitor.NodeID); v != nil {
			result = &ua.MonitoredItemCreateResult{
				MonitoredItemID:         s.nextID(),
				RevisedSamplingInterval: wanted.RequestedParameters.SamplingInterval,
				RevisedQueueSize:        1,
			}
			sub.items[result.MonitoredItemID] = &item{handle: wanted.RequestedParameters.ClientHandle, variable: v}
		}
		resp.Results = append(resp.Results, result)
	}
	return resp, ua.StatusOK
}

func (ses *session) unmonitor(req *ua.DeleteMonitoredItemsRequest) (ua.Response, ua.StatusCode) {
	sub := ses.subscriptions[req.SubscriptionID]
	if sub == nil {
		return nil, ua.StatusBadSubscriptionIDInvalid
	}
	for _, id := range req.MonitoredItemIDs {
		delete(sub.items, id)
	}
	return &ua.DeleteMonitoredItemsResponse{Results: make([]ua.StatusCode, len(req.MonitoredItemIDs))}, ua.StatusOK
}

func (ses *session) unsubscribe(req *ua.DeleteSubscriptionsRequest) ua.Response {
	resp := new(ua.DeleteSubscriptionsResponse)
	for _, id := range req.SubscriptionIDs {
		status := ua.StatusBadSubscriptionIDInvalid
		if sub := ses.subscriptions[id]; sub != nil {
			close(sub.done)
			delete(ses.subscriptions, id)
			status = ua.StatusOK
		}
		resp.Results = append(resp.Results, status)
	}
	return resp
}

func (ses *session) queuePublish(c call) ua.StatusCode {
	switch {
	case len(ses.subscriptions) == 0:
		return ua.StatusBadNoSubscription
	case len(ses.publishes) >= maxPublishes:
		return ua.StatusBadTooManyPublishRequests
	}
	ses.publishes = append(ses.publishes, c)
	return ua.StatusOK
}
