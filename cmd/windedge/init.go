package main

import (
	_ "embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

//go:embed starter.toml
var starter string

func (a *app) initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a starter configuration",
		Long: `Write a commented starter configuration to FILE, to the path that --config
gives, or else to ./windedge.toml. With "-" it goes to standard output.
A file that exists is never overwritten.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			path := "windedge.toml"
			switch flagged := cmd.Flags().Changed("config"); {
			case len(args) == 1 && flagged && args[0] != a.configPath:
				return usageError{errors.New("give either FILE or --config, not both")}
			case len(args) == 1:
				path = args[0]
			case flagged:
				path = a.configPath
			}
			if path == "-" {
				_, err := io.WriteString(cmd.OutOrStdout(), starter)
				return err
			}
			if err := writeStarter(path); err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Wrote %s. Edit it, then run: windedge check --config %[1]s\n", path)
			return nil
		},
	}
}

// starterFor keeps the store beside the file, except under /etc, where the service
// cannot write.
func starterFor(path string) string {
	if abs, _ := filepath.Abs(path); !strings.HasPrefix(abs, "/etc/") {
		return starter
	}
	before, line, _ := strings.Cut(starter, "\ndir = \"data\"")
	_, after, _ := strings.Cut(line, "\n")
	return before + "\ndir = \"/var/lib/windedge\"\n" + after
}

func writeStarter(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists (name another file, or - for standard output)", path)
	} else if err != nil {
		return err
	}
	_, err = f.WriteString(starterFor(path))
	if err = errors.Join(err, f.Close()); err != nil {
		os.Remove(path) // half a file would be in the way of the next try
	}
	return err
}
