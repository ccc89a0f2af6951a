package main

import (
	"log/slog"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"windedge/cmd/windedge-hub/internal/hub"
)

func (a *app) runCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "run",
		Short: "Receive and store records until stopped; the default",
		Long: `Run migrates the database's schema if need be, and then stores records. It waits
for a broker or a database that is down. SIGINT and SIGTERM stop it.`,
		Args: cobra.NoArgs,
		RunE: a.run,
	}
}

func (a *app) run(cmd *cobra.Command, _ []string) error {
	cfg, err := a.load(true)
	if err != nil {
		return err
	}
	signal.Ignore(syscall.SIGPIPE) // losing the log's reader is no reason to stop
	return hub.Run(cmd.Context(), cfg, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
}
