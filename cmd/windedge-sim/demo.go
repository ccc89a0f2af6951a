package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/agent/uplink"
	"windedge/agent/uplink/brokertest"
	"windedge/compute/record"
	"windedge/compute/synth"
)

const (
	demoStep = time.Second
	demoPoll = 5 * time.Second

	// patience is for anything on loopback, in real time. A busy machine is not a fault.
	patience = time.Minute

	readyTopic = "windedge/" + site + "/tour/ready"
)

type demoFlags struct {
	speed     float64
	lasting   span
	verbose   bool
	fresh     bool
	page      string
	pageAsked bool
}

func demoCommand() *cobra.Command {
	var f demoFlags
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run the farm, a broker and the real agent on a fast clock, and show what is flagged",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, cancel := f.lasting.bound(cmd.Context())
			defer cancel()
			f.pageAsked = cmd.Flags().Changed("http")
			err := f.demo(ctx, cmd.OutOrStdout(), cmd.ErrOrStderr())
			if errors.Is(err, errInterrupted) || err != nil && errors.Is(err, ctx.Err()) {
				return nil
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.Float64Var(&f.speed, "speed", 120, "how many times faster than real time, if the machine keeps up")
	flags.Var(&f.lasting, "for", "stop after this much real time")
	flags.StringVar(&f.page, "http", usualPage, "the `ADDRESS` of the page; port 0 for a free one, \"\" for none")
	flags.BoolVar(&f.fresh, "no-history", false, "start with an empty store, as a new box does")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "show the agent's log")
	return cmd
}

func (f *demoFlags) demo(ctx context.Context, out, logTo io.Writer) error {
	level := slog.LevelError
	if f.verbose {
		level = slog.LevelInfo
	}
	log := slog.New(slog.NewTextHandler(logTo, &slog.HandlerOptions{Level: level}))

	farm, err := synth.New(demoScenario(!f.fresh))
	if err != nil {
		return err
	}
	p, err := newPlant(farm, f.speed, anyPort, anyPort)
	if err != nil {
		return err
	}
	defer p.close()
	broker, err := brokertest.NewServer(anyPort)
	if err != nil {
		return err
	}
	defer broker.Close()
	link, err := brokertest.NewProxy(anyPort, broker.Addr())
	if err != nil {
		return err
	}
	defer link.Close()
	page, release := "", func() error { return nil }
	if f.page != "" {
		l, err := reservePage(onLoopback(f.page), f.pageAsked)
		if err != nil {
			return err
		}
		defer l.Close()
		page, release = l.Addr().String(), l.Close
	}
	dir, err := os.MkdirTemp("", "windedge-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	path, err := setup{
		farm: farm, plant: p, interval: demoPoll, timeout: patience, broker: link.URL(),
		extra: fmt.Sprintf("\n[http]\nlisten = %q\n%s", page, demoSections),
	}.write(dir)
	if err != nil {
		return err
	}
	cfg, err := config.Load(path, config.NeedSources)
	if err != nil {
		return err
	}
	t := newTour(out, p, link, cfg.Compute.Window)
	if t.introduce(broker.URL(), path); t.err != nil {
		return t.err
	}
	if !f.fresh {
		t.printf("\nThe agent is working through %d days of simulated history, which takes some seconds.\n", historyLength/day)
		past, err := makeHistory(ctx, cfg, farm)
		if err != nil {
			return err
		}
		p.begin()
		t.recount(past)
	}
	release()
	return goOnLive(ctx, cfg, t, broker.URL(), log)
}

// goOnLive runs the agent, the farm and the tour until ctx is done or one fails.
func goOnLive(ctx context.Context, cfg *config.Config, t *tour, broker string, log *slog.Logger) error {
	p := t.plant
	// Whatever fails ends the rest, which must have ended before the servers close.
	var running sync.WaitGroup
	defer running.Wait()
	parent := ctx
	ctx, fail := context.WithCancelCause(parent)
	defer fail(nil)

	records, ready := make(chan record.Record, 1024), make(chan struct{})
	running.Go(func() { fail(listen(ctx, broker, records, ready, log)) })
	if err := announce(ctx, broker, ready); err != nil {
		fail(err)
	} else {
		a, err := agent.New(cfg, agent.Options{Clock: p, Log: log, Version: "demo"})
		if err != nil {
			return err
		}
		running.Go(func() { fail(a.Run(ctx)) })
		running.Go(func() { p.run(ctx, demoStep, func() time.Duration { return polledUntil(a.Status()) }) })
		t.invite(cfg.HTTP.Listen)
		fail(t.run(ctx, records))
	}
	if parent.Err() != nil {
		return nil
	}
	return context.Cause(ctx)
}

// polledUntil is how far the clock may go without any source missing a poll. So
// a slow machine makes the demo slower, and leaves no gaps in its windows.
func polledUntil(s agent.Status) time.Duration {
	var least uint64
	for i, source := range s.Sources {
		if n := source.Polls + source.Missed; i == 0 || n < least {
			least = n
		}
	}
	if least == 0 {
		return 0 // time starts when all are connected
	}
	return time.Duration(least+2) * demoPoll
}

// announce publishes to the site until listen has heard it. One retained message would
// not do: the embedded broker can miss it for a subscriber that comes just after.
func announce(ctx context.Context, broker string, heard <-chan struct{}) error {
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(broker).SetClientID("windedge-tour").
		SetProtocolVersion(4).SetAutoReconnect(false).SetConnectTimeout(patience))
	defer client.Disconnect(100)
	err := await(ctx, client.Connect())
	for err == nil {
		err = await(ctx, client.Publish(readyTopic, 1, false, "{}"))
		select {
		case <-heard:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(20 * time.Millisecond):
		}
	}
	return fmt.Errorf("reach the demo's broker: %w", err)
}

// listen sends the site's records from the broker until ctx is done. It closes
// ready at the first message, after which none can be missed.
func listen(ctx context.Context, broker string, records chan<- record.Record, ready chan<- struct{}, log *slog.Logger) error {
	options := uplink.DefaultOptions()
	options.Broker, options.Timeout = []string{broker}, patience
	subscribed := sync.OnceFunc(func() { close(ready) })
	return uplink.Tail(ctx, options, site, func(_ string, payload []byte) {
		subscribed()
		if r, err := record.Parse(payload); err == nil && r.Kind != "" {
			select {
			case records <- r:
			case <-ctx.Done():
			}
		}
	}, log)
}

func await(ctx context.Context, token mqtt.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-time.After(patience):
		return errors.New("no answer")
	case <-ctx.Done():
		return ctx.Err()
	}
}
