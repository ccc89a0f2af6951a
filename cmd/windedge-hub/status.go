package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"windedge/cmd/windedge-hub/internal/database"
)

func (a *app) statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Count each agent's records: received, missing, lost",
		Args:  cobra.NoArgs,
	}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := a.load(false)
		if err != nil {
			return err
		}
		db, err := database.Open(cmd.Context(), cfg.Database)
		if err != nil {
			return err
		}
		defer db.Close()
		status, err := db.Status(cmd.Context(), cfg.Sites)
		if err != nil {
			return err
		}
		if *asJSON {
			return json.NewEncoder(cmd.OutOrStdout()).Encode(status)
		}
		return printStatus(cmd.OutOrStdout(), status)
	}
	return cmd
}

func printStatus(out io.Writer, s database.Status) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "site\tagent\tstate\tlast record (UTC)\treceived\tbacklog\tmissing\tlost\trejected\trepeats\tconflicts")
	for _, t := range s.Agents {
		heard := "never"
		if t.HeardAt != nil {
			heard = t.HeardAt.UTC().Format(time.DateTime)
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%.0f\t%.0f\t%.0f\t%.0f\t%.0f\t%.0f\t%.0f\n", printable(t.Site), printable(t.Agent),
			t.State, heard, t.Received, t.Backlog, t.Missing, t.Lost, t.Rejected, t.Repeats, t.Conflicts)
	}
	for _, reason := range slices.Sorted(maps.Keys(s.SetAside)) {
		fmt.Fprintf(w, "set aside as %s: %d\n", reason, s.SetAside[reason])
	}
	return w.Flush()
}

// printable keeps a name from steering the terminal.
func printable(name string) string {
	quoted := strconv.QuoteToGraphic(name)
	return quoted[1 : len(quoted)-1]
}
