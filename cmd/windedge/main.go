// Command windedge is the daemon and its tools.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"windedge/agent/config"
)

const (
	defaultConfig = "/etc/windedge/windedge.toml"
	localConfig   = "windedge.toml" // as init writes it; read where there is no other
)

// Exit statuses.
const (
	exitFailed = 1
	exitUsage  = 2 // also a wrong configuration
)

// app holds the flags that every command takes.
type app struct {
	configPath string
}

// A usageError is a mistake on the command line.
type usageError struct{ error }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a := new(app)
	parsed := false
	root := &cobra.Command{
		Use:               "windedge",
		Short:             "Poll wind turbine controllers, and publish statistics and flags over MQTT",
		Version:           version,
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		PersistentPreRun: func(cmd *cobra.Command, _ []string) {
			parsed = true
			if !cmd.Flags().Changed("config") && !exists(a.configPath) && exists(localConfig) {
				a.configPath = localConfig
			}
		},
	}
	root.PersistentFlags().StringVarP(&a.configPath, "config", "c", defaultConfig, "the configuration `FILE`")
	root.AddCommand(
		a.runCommand(), a.statusCommand(), a.exportCommand(), a.relearnCommand(),
		a.tailCommand(),
		a.replayCommand(), a.learnCommand(), a.reportCommand(), a.wakeCommand(),
		a.initCommand(), a.checkCommand(), a.probeCommand(), a.browseCommand(),
		a.versionCommand(),
	)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	var problems config.Problems
	switch {
	case err == nil:
		return 0
	case errors.As(err, &problems):
		fmt.Fprintln(stderr, problems)
		return exitUsage
	case !parsed || errors.As(err, new(usageError)):
		fmt.Fprintf(stderr, "windedge: %v\nSee '%s --help'.\n", err, cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprintf(stderr, "windedge: %v\n", err)
	return exitFailed
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, os.ErrNotExist)
}
