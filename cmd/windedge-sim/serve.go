package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"windedge/agent/uplink/brokertest"
)

const (
	mostUnits   = 247                   // of Modbus
	refresh     = 20 * time.Millisecond // of real time: the agent polls at 50 Hz at most
	usualBroker = "tcp://127.0.0.1:1883"
)

type serveFlags struct {
	farmFlags
	modbus, opcua, broker string
	speed                 float64
	lasting               span
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the farm over Modbus TCP and OPC UA",
		Example: `  windedge-sim serve --broker 127.0.0.1:1883 --write-config try
  windedge-sim serve --turbines 5 --fault T02:frozen_log,at=2m,for=5m`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.serve(cmd.Context(), cmd.OutOrStdout()) },
	}
	f.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.modbus, "modbus", "127.0.0.1:5020", "the `ADDRESS` of the Modbus server; \"\" for none")
	flags.StringVar(&f.opcua, "opcua", "127.0.0.1:4840", "the `ADDRESS` of the OPC UA server; \"\" for none")
	flags.StringVar(&f.broker, "broker", "", "also run an MQTT broker on this `ADDRESS`, such as 127.0.0.1:1883")
	flags.Float64Var(&f.speed, "speed", 1, "how many times faster than real time")
	flags.Var(&f.lasting, "for", "stop after this much real time")
	return cmd
}

func (f *serveFlags) serve(ctx context.Context, out io.Writer) error {
	switch {
	case f.modbus == "" && f.opcua == "":
		return usagef("--modbus and --opcua are both off, so there is nothing to serve")
	case f.modbus != "" && f.turbines > mostUnits:
		return usagef(`Modbus has %d units; use fewer --turbines, or --modbus ""`, mostUnits)
	}
	farm, err := f.farm(time.Time{})
	if err != nil {
		return err
	}
	p, err := newPlant(farm, f.speed, onLoopback(f.modbus), onLoopback(f.opcua))
	if err != nil {
		return err
	}
	defer p.close()

	text := f.describe(p)
	agent := setup{farm: farm, plant: p, interval: 100 * time.Millisecond, timeout: time.Second, broker: usualBroker}
	if f.broker != "" {
		broker, err := startBroker(onLoopback(f.broker))
		if err != nil {
			return err
		}
		defer broker.Close()
		agent.broker = broker.URL()
		text += fmt.Sprintf("MQTT     %s\n", broker.URL())
	}
	if f.configDir != "" {
		path, err := agent.write(f.configDir)
		if err != nil {
			return err
		}
		text += fmt.Sprintf("Agent    windedge run --config %s\n", path)
	}
	if _, err := io.WriteString(out, text+tagTable()+"\nServing. Ctrl-C stops.\n"); err != nil {
		return err
	}

	ctx, cancel := f.lasting.bound(ctx)
	defer cancel()
	step := min(time.Duration(float64(refresh)*max(f.speed, 1)), 10*time.Second)
	p.run(ctx, step, func() time.Duration { return math.MaxInt64 })
	return nil
}

// bound returns a context that ends after the span, unless that is zero.
func (s span) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	if s == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, time.Duration(s))
}

// onLoopback keeps an address without a host off the network.
func onLoopback(addr string) string {
	if strings.HasPrefix(addr, ":") && !strings.HasPrefix(addr, "::") {
		return "127.0.0.1" + addr
	}
	return addr
}

func startBroker(addr string) (*brokertest.Server, error) {
	// The broker tells of a port in use only in words.
	l, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, listenError("broker", addr, err)
	}
	l.Close()
	return brokertest.NewServer(addr)
}

func (f *serveFlags) describe(p *plant) string {
	assets := p.farm.Assets()
	ids := assets[0].ID
	if len(assets) > 1 {
		ids += " to " + assets[len(assets)-1].ID
	}
	text := fmt.Sprintf("Farm     %s, %d kW each; seed %d; wind %.1f m/s; %g× real time\n",
		ids, ratedPower, f.seed, p.farm.Weather().WindSpeed, f.speed)
	for _, fault := range f.faults {
		text += fmt.Sprintf("Fault    %s\n", fault)
	}
	if p.modbus != nil {
		text += fmt.Sprintf("Modbus   %s (unit 1 is T01, and so on; byte order ABCD)\n", p.modbus.URL())
	}
	if p.opcua != nil {
		text += fmt.Sprintf("OPC UA   %s (namespace %s; no security)\n", p.opcua.URL(), namespace)
	}
	return text
}

func tagTable() string {
	const row = "%-18s %7v  %-8s %s\n"
	text := fmt.Sprintf("\n"+row, "signal", "holding", "type", "node")
	for _, t := range tags {
		text += fmt.Sprintf(row, t.signal, t.holding, t.modbusType(), t.nodeName("T01"))
	}
	return text
}
