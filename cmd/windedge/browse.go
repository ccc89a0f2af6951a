package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"windedge/agent/config"
	"windedge/collect/opcua"
)

// browseTimeout allows for a slow link, since a person is waiting and no poll is.
const browseTimeout = 10 * time.Second

func (a *app) browseCommand() *cobra.Command {
	var scope opcua.Scope
	cmd := &cobra.Command{
		Use:   "browse [URL]",
		Short: "List an OPC UA server's endpoints and variables, and propose a tag map",
		Long: `List an OPC UA server's endpoints and variables, and propose a tag map from
IEC 61400-25 names.

Without a URL it browses every OPC UA server in the configuration. A URL needs no
configuration, but gets the security and login of a source that has the same one.`,
		Example: "  windedge browse opc.tcp://127.0.0.1:4840",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkBrowseScope(scope); err != nil {
				return usageError{err}
			}
			servers, err := a.serversToBrowse(args)
			if err != nil {
				return err
			}
			var failures []error
			for i, d := range servers {
				if i > 0 {
					fmt.Fprintln(cmd.OutOrStdout())
				}
				d.Timeout = max(d.Timeout, browseTimeout)
				if err := browseServer(cmd.Context(), cmd.OutOrStdout(), d, scope); err != nil {
					failures = append(failures, fmt.Errorf("%s: %w", d.URL, err))
				}
			}
			return errors.Join(failures...)
		},
	}
	cmd.Flags().StringVar(&scope.Root, "root", "", "start from this `NODE` id, not the Objects folder")
	cmd.Flags().IntVar(&scope.Depth, "depth", 12, "go at most `N` levels down")
	cmd.Flags().IntVar(&scope.Variables, "limit", 5000, "list at most `N` variables of a server")
	return cmd
}

func checkBrowseScope(scope opcua.Scope) (err error) {
	if scope.Root != "" {
		opcua.Tag{Node: scope.Root}.Check(func(_, problem string) { err = errors.New("--root: " + problem) })
	}
	if scope.Depth < 1 || scope.Variables < 1 {
		return errors.New("--depth and --limit must be at least 1")
	}
	return err
}

// serversToBrowse returns the server that the arguments name, or else each
// configured one, once for each user name.
func (a *app) serversToBrowse(args []string) ([]opcua.Device, error) {
	if len(args) == 0 {
		servers, err := a.configuredServers()
		if err == nil && len(servers) == 0 {
			err = usageError{fmt.Errorf("%s has no OPC UA source: give a URL, such as opc.tcp://127.0.0.1:4840", a.configPath)}
		}
		return servers, err
	}
	named := opcua.Device{URL: args[0]}
	var err error
	if named.Check(func(_, problem string) { err = errors.New(problem) }); err != nil {
		return nil, usageError{err}
	}
	servers, err := a.configuredServers()
	if err != nil && a.configPath != defaultConfig {
		return nil, err
	}
	if i := slices.IndexFunc(servers, func(d opcua.Device) bool { return d.URL == named.URL }); i >= 0 {
		named = servers[i]
	}
	return []opcua.Device{named}, nil
}

func (a *app) configuredServers() ([]opcua.Device, error) {
	cfg, err := config.Load(a.configPath, 0)
	if err != nil {
		return nil, err
	}
	var servers []opcua.Device
	for _, s := range cfg.Sources {
		if s.OPCUA != nil && !slices.ContainsFunc(servers, func(d opcua.Device) bool {
			return d.URL == s.OPCUA.URL && d.Username == s.OPCUA.Username
		}) {
			servers = append(servers, *s.OPCUA)
		}
	}
	return servers, nil
}

func browseServer(ctx context.Context, out io.Writer, d opcua.Device, scope opcua.Scope) error {
	endpoints, err := opcua.Endpoints(ctx, d)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Endpoints of %s\n\n", d.URL)
	if err := printEndpoints(out, endpoints); err != nil {
		return err
	}
	listing, err := opcua.Browse(ctx, d, scope)
	if err != nil && d.Tags == nil {
		return fmt.Errorf("%w\nFor security or a login, put the keys in a [[source]] with this url and any tag, such as "+
			`state = { node = "i=2259" }, and browse with --config`, err)
	} else if err != nil {
		return err
	}
	if err := printVariables(out, listing, scope); err != nil {
		return err
	}
	_, err = io.WriteString(out, proposedSources(d, opcua.Propose(listing.Variables)))
	return err
}

func printEndpoints(out io.Writer, endpoints []opcua.Endpoint) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "MODE\tPOLICY\tLOGINS\tCERTIFICATE (SHA-256)")
	for _, e := range endpoints {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", e.Mode, e.Policy, strings.Join(e.Logins, ", "), cmp.Or(e.Fingerprint, "none"))
	}
	return table.Flush()
}

func printVariables(out io.Writer, listing opcua.Listing, scope opcua.Scope) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nVARIABLE\tTYPE\tVALUE\tUNIT\tNODE")
	for _, v := range listing.Variables {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", v.Path, v.Type, v.Value, v.Unit, v.Node)
	}
	fmt.Fprintf(table, "\n%s.\n", counted(len(listing.Variables), "variable"))
	if listing.TooMany {
		fmt.Fprintf(table, "There are more: raise --limit from %d, or start lower down with --root.\n", scope.Variables)
	}
	if listing.TooDeep {
		fmt.Fprintf(table, "There is more below level %d: raise --depth.\n", scope.Depth)
	}
	if listing.Closed > 0 {
		fmt.Fprintf(table, "The server would not open %s.\n", counted(listing.Closed, "node"))
	}
	return table.Flush()
}

// proposedSources returns TOML that can be pasted into a configuration.
func proposedSources(d opcua.Device, proposals []opcua.Proposal) string {
	if len(proposals) == 0 {
		return "\nNo variable has an IEC 61400-25 name, so there is no tag map to propose.\n"
	}
	var b strings.Builder
	b.WriteString("\n# Proposed from IEC 61400-25 names. Set each asset to the id of its [[turbine]].\n")
	if d.Tags != nil {
		b.WriteString("# Keep the security and login keys of the source that you have.\n")
	}
	for _, p := range proposals {
		asset := cmp.Or(p.Name[strings.LastIndex(p.Name, ".")+1:], "T01")
		fmt.Fprintf(&b, "\n[[source]]\nasset = %s\nurl = %s\n[source.tags]\n", tomlString(asset), tomlString(d.URL))
		for _, t := range p.Tags {
			fmt.Fprintf(&b, "%s = { node = %s", t.Signal, tomlString(t.Node))
			if t.Index != nil {
				fmt.Fprintf(&b, ", index = %d", *t.Index)
			}
			if t.Unit != "" {
				fmt.Fprintf(&b, ", unit = %s", tomlString(t.Unit))
			}
			b.WriteString(" }")
			if t.Doubt != "" {
				b.WriteString("  # " + t.Doubt)
			}
			b.WriteString("\n")
		}
	}
	return b.String()
}

// tomlString quotes text with the escapes that TOML has, which are not all of Go's.
func tomlString(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case !unicode.IsGraphic(r):
			fmt.Fprintf(&b, `\U%08X`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `"` + b.String() + `"`
}
