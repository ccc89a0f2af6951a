package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"windedge/agent/config"
	"windedge/agent/uplink"
	"windedge/compute/record"
)

// statusKind is the last level of an agent's status topic.
const statusKind = "status"

func (a *app) tailCommand() *cobra.Command {
	var p tailPrinter
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "tail",
		Short: "Print the site's records as the broker passes them on",
		Long: "Print the site's records as the broker passes them on, until interrupted.\n" +
			"On a terminal each is one readable line; otherwise it is a line of JSON.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if asJSON && p.text {
				return usageError{errors.New("give only one of --json and --text")}
			}
			cfg, err := config.Load(a.configPath, config.NeedBroker)
			if err != nil {
				return err
			}
			p.out, p.log = cmd.OutOrStdout(), slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			if f, ok := p.out.(*os.File); ok && !asJSON && term.IsTerminal(int(f.Fd())) {
				p.text = true
			}
			ctx, stop := context.WithCancel(cmd.Context())
			defer stop()
			var writeErr error
			err = uplink.Tail(ctx, cfg.MQTT, cfg.Site, func(topic string, payload []byte) {
				if err := p.print(topic, payload); err != nil {
					writeErr = err
					stop()
				}
			}, p.log)
			return errors.Join(err, writeErr)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON lines, also on a terminal")
	cmd.Flags().BoolVar(&p.text, "text", false, "print readable lines, also into a pipe")
	cmd.Flags().StringArrayVar(&p.assets, "asset", nil, "print only the asset with this `ID`; may be repeated")
	cmd.Flags().StringSliceVar(&p.kinds, "kind", nil, "print only these `KINDS`, such as summary, event or status")
	return cmd
}

// A tailPrinter prints the messages that pass its filters.
type tailPrinter struct {
	out    io.Writer
	log    *slog.Logger
	text   bool
	assets []string
	kinds  []string
}

// print takes a message whose topic ends with an asset and a kind. A status is
// not a record, so it is printed only when asked for.
func (p *tailPrinter) print(topic string, payload []byte) error {
	levels := strings.Split(topic, "/")
	asset, kind := levels[len(levels)-2], levels[len(levels)-1]
	if plain, err := url.PathUnescape(asset); err == nil {
		asset = plain
	}
	wanted := slices.Contains(p.kinds, kind) || len(p.kinds) == 0 && kind != statusKind
	if !wanted || len(p.assets) > 0 && !slices.Contains(p.assets, asset) || len(payload) == 0 {
		return nil
	}
	var line bytes.Buffer
	if json.Compact(&line, payload) != nil || line.Bytes()[0] != '{' {
		p.log.Warn("left out a message that is not a JSON object", "topic", topic)
		return nil
	}
	text := line.String()
	if p.text {
		r, err := record.Parse(payload)
		if err != nil || kind == statusKind {
			// Line shows a kind that it does not know as it is, made harmless.
			r = record.Record{Start: time.Now(), Asset: asset, Kind: kind + " " + text}
		}
		text = uplink.Line(r)
	}
	_, err := fmt.Fprintln(p.out, text)
	return err
}
