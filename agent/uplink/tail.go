package uplink

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"strings"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// Tail calls each with the site's records and statuses as the broker passes them
// on, one at a time, and reconnects as needed. It returns nil once ctx is done,
// and an error for what no retry would cure.
func Tail(ctx context.Context, o Options, site string, each func(topic string, payload []byte), log *slog.Logger) error {
	o = o.filled()
	if o.Payload == payloadSparkplug {
		return errors.New(`tail reads JSON records, and [mqtt] has payload = "sparkplug"; use a Sparkplug client, or export`)
	}
	brokers, err := parseBrokers(o.Broker)
	if err != nil {
		return err
	}
	r := rotation{brokers: brokers, backOff: backOff}
	o.ClientID = "windedge-tail-" + rand.Text()[:8]
	down := false
	for {
		b, began := brokers[r.at], time.Now()
		l, err := connect(ctx, b, o, o.Timeout, nil)
		worked := false
		if err == nil {
			err = follow(ctx, l, o.Topic(site)+"/+/+", each, func() {
				log.Info("subscribed", "broker", b.name, "site", site)
				down = false
			})
			l.disconnect()
			worked = !down && time.Since(began) > steady
		}
		if errors.Is(err, errRefused) {
			return err
		}
		if !down && ctx.Err() == nil {
			log.Warn("no link to the broker; trying again", "broker", b.name, "error", err)
			down = true
		}
		if !r.next(ctx, worked) {
			return nil
		}
	}
}

// follow passes on what arrives at filter until the link or ctx ends.
func follow(ctx context.Context, l *link, filter string, each func(string, []byte), subscribed func()) error {
	inbox := make(chan mqtt.Message, 256)
	granted := make(chan error, 1)
	go func() { // retained messages may come before the grant
		granted <- l.subscribe(ctx, filter, 1, func(m mqtt.Message) {
			select {
			case inbox <- m:
			case <-l.ctx.Done():
			}
		})
	}()
	for {
		select {
		case err := <-granted:
			if err != nil {
				return err
			}
			subscribed()
		case m := <-inbox:
			if !strings.HasSuffix(m.Topic(), "/"+resendLevel) {
				each(m.Topic(), m.Payload())
			}
		case <-l.ctx.Done():
			if len(inbox) == 0 {
				return context.Cause(l.ctx)
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
