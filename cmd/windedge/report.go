package main

import (
	"errors"

	"github.com/spf13/cobra"
)

func (a *app) reportCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "report [FILE...]",
		Short: "Print performance, losses and findings, from files or the store",
		RunE:  func(*cobra.Command, []string) error { return errors.New("reports are not built yet") },
	}
}
