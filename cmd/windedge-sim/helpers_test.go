package main

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"
	"time"
)

// deadline is for what takes seconds on an idle machine.
const deadline = 5 * time.Minute

// runToEnd runs a command that ends by itself.
func runToEnd(t *testing.T, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), deadline)
	defer cancel()
	var out, errs strings.Builder
	status = execute(ctx, args, &out, &errs)
	return status, out.String(), errs.String()
}

// runUntil starts a command, and returns what it prints up to a line with mark in
// it. The command runs on until the test ends, and must then end cleanly.
func runUntil(t *testing.T, mark string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), deadline)
	r, w := io.Pipe()
	var errs strings.Builder
	status := make(chan int, 1)
	go func() {
		defer w.Close()
		status <- execute(ctx, args, w, &errs)
	}()
	t.Cleanup(func() {
		cancel()
		if s := <-status; s != 0 || errs.Len() > 0 {
			t.Errorf("exit status %d, with %q", s, errs.String())
		}
		r.Close()
	})
	out := readUntil(r, mark)
	if !strings.Contains(out, mark) {
		t.Fatalf("no %q in:\n%s", mark, out)
	}
	return out
}

func readUntil(r io.Reader, mark string) string {
	var out strings.Builder
	for lines := bufio.NewScanner(r); lines.Scan(); {
		out.WriteString(lines.Text() + "\n")
		if strings.Contains(lines.Text(), mark) {
			break
		}
	}
	return out.String()
}
