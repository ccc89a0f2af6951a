// Command windedge-sim is a simulated wind farm to try windedge on: as Modbus and
// OPC UA servers, as a file, or as a guided demo. It does not belong on a box.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// Exit statuses.
const (
	exitFailed = 1
	exitUsage  = 2
)

// A usageError is a mistake on the command line.
type usageError struct{ error }

func usagef(format string, a ...any) error { return usageError{fmt.Errorf(format, a...)} }

func main() {
	// A closed pipe must be an error from Write, so that temporary files are removed.
	signal.Ignore(syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	// One Ctrl-C can arrive twice, through make or timeout. Only a later one ends
	// the process before it has cleaned up.
	context.AfterFunc(ctx, func() { time.AfterFunc(3*time.Second, stop) })
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	running := false
	root := &cobra.Command{
		Use:               "windedge-sim",
		Short:             "A simulated wind farm to try windedge on",
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		PersistentPreRun:  func(*cobra.Command, []string) { running = true },
	}
	root.AddCommand(serveCommand(), csvCommand(), demoCommand())
	root.SetArgs(args)
	root.SetOut(interruptible{ctx, stdout})
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil || errors.Is(err, syscall.EPIPE) {
		return 0
	}
	fmt.Fprintf(stderr, "windedge-sim: %v\n", err)
	if running && !errors.As(err, new(usageError)) {
		return exitFailed
	}
	fmt.Fprintf(stderr, "See '%s --help'.\n", cmd.CommandPath())
	return exitUsage
}

// An interruptible writer gives up once ctx is done, even if nobody is reading.
type interruptible struct {
	ctx context.Context
	w   io.Writer
}

var errInterrupted = errors.New("interrupted")

func (i interruptible) Write(p []byte) (int, error) {
	if i.ctx.Err() != nil {
		return 0, errInterrupted
	}
	done := make(chan error, 1)
	go func(text string) {
		_, err := io.WriteString(i.w, text)
		done <- err
	}(string(p))
	select {
	case err := <-done:
		if err != nil {
			return 0, err
		}
		return len(p), nil
	case <-i.ctx.Done():
		return 0, errInterrupted
	}
}
