// Command windedge-hub writes the records of any number of sites to PostgreSQL.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"windedge/cmd/windedge-hub/internal/config"
)

const defaultConfig = "/etc/windedge/hub.toml"

// version is set by the Makefile, from git.
var version = "dev"

// app holds the flags that every command takes.
type app struct {
	flags config.Flags
}

func main() {
	signal.Ignore(syscall.SIGHUP) // there is nothing to reload: passwords and certificates are read anew
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a, understood := new(app), false
	root := &cobra.Command{
		Use:     "windedge-hub",
		Short:   "Write windedge's records from an MQTT broker to PostgreSQL, each once",
		Example: "  windedge-hub --broker tcp://127.0.0.1:1883 --database postgres://windedge@127.0.0.1/windedge",
		Args:    cobra.NoArgs, RunE: a.run,

		PersistentPreRun: func(*cobra.Command, []string) { understood = true },
		SilenceUsage:     true, SilenceErrors: true,
	}
	root.CompletionOptions.DisableDefaultCmd = true
	f := root.PersistentFlags()
	f.StringVarP(&a.flags.File, "config", "c", "", "the configuration `FILE` (default "+defaultConfig+", if it exists)")
	f.StringVar(&a.flags.Database, "database", "", "PostgreSQL's `URL` (or $"+config.EnvDatabase+")")
	f.StringArrayVar(&a.flags.Brokers, "broker", nil, "the broker's `URL` (or $"+config.EnvBroker+"); may be repeated")
	f.StringArrayVar(&a.flags.Sites, "site", nil, "take only the site of this `NAME`; may be repeated")
	f.StringVar(&a.flags.ClientID, "client-id", "", "the `ID` of the broker's session (default from the host's name and the sites)")
	root.AddCommand(a.runCommand(), a.checkCommand(), a.migrateCommand(), a.statusCommand(), versionCommand())
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.SetArgs(args)

	err := root.ExecuteContext(ctx)
	if problems, ok := errors.AsType[config.Problems](err); ok {
		fmt.Fprintln(stderr, problems)
		return 2
	} else if err != nil && !understood {
		fmt.Fprintf(stderr, "windedge-hub: %v\nSee 'windedge-hub --help'.\n", hideValue(err))
		return 2
	} else if err != nil {
		fmt.Fprintf(stderr, "windedge-hub: %v\n", err)
		return 1
	}
	return 0
}

// hideValue cuts an error short where it quotes a misplaced URL or password.
func hideValue(err error) string {
	text := err.Error()
	if i := strings.IndexAny(text, "/="); i >= 0 {
		return text[:i] + "…"
	}
	return text
}

func (a *app) load(needBroker bool) (*config.Config, error) {
	if a.flags.File == "" {
		if _, err := os.Stat(defaultConfig); !errors.Is(err, fs.ErrNotExist) {
			a.flags.File = defaultConfig
		}
	}
	return config.Load(a.flags, needBroker)
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			fmt.Fprintln(cmd.OutOrStdout(), "windedge-hub", version, "("+runtime.Version()+")")
		},
	}
}
