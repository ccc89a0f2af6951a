package uplink

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/compute/record"
)

// Listen calls each with the summaries that other agents publish of the given
// assets, one at a time, until ctx is done. The broker keeps its session, so what
// is published while the link is down arrives afterwards, as far as the broker's
// queue reaches.
func Listen(ctx context.Context, o Options, id Identity, assets []string, each func(asset string, payload []byte), log *slog.Logger) {
	o = o.filled()
	brokers, err := parseBrokers(o.Broker)
	if err != nil {
		log.Error("cannot listen for other agents' summaries", "error", err)
		return
	}
	byTopic := map[string]string{}
	for _, asset := range assets {
		byTopic[o.Topic(id.Site, asset, record.KindSummary)] = asset
	}
	o.ClientID = cmp.Or(o.ClientID, defaultClientID(id)) + "_farm"
	o.kept = func(m mqtt.Message) {
		if asset, ok := byTopic[m.Topic()]; ok && ctx.Err() == nil {
			each(asset, m.Payload())
		}
	}
	r, down := rotation{brokers: brokers, backOff: backOff}, false
	for {
		b, began := brokers[r.at], time.Now()
		l, err := connect(ctx, b, o, o.Timeout, nil)
		if err == nil {
			for topic := range byTopic {
				if err == nil {
					err = l.subscribe(ctx, topic, 1, o.kept)
				}
			}
			if err == nil {
				log.Info("listening for other agents' summaries", "broker", b.name)
				down = false
				select {
				case <-l.ctx.Done():
					err = context.Cause(l.ctx)
				case <-ctx.Done():
				}
			}
			l.disconnect()
		}
		worked := !down && l != nil && time.Since(began) > steady
		if !down && ctx.Err() == nil {
			log.Warn("other agents' summaries do not arrive; trying again", "broker", b.name, "error", err)
			down = true
		}
		if !r.next(ctx, worked) {
			return
		}
	}
}
