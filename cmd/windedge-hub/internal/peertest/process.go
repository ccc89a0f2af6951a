//go:build peers

// Package peertest runs PostgreSQL and Mosquitto for tests, on loopback and in
// temporary folders. It needs Linux.
package peertest

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// A Process is a program that runs until it is stopped or the test ends.
type Process struct {
	cmd    *exec.Cmd
	exited chan struct{}

	mu  sync.Mutex
	out bytes.Buffer // guarded by mu
}

// Start runs cmd, and shows its output if the test fails.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = p, p, time.Second
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Stop(syscall.SIGINT)
		if out := p.Output(); t.Failed() {
			t.Logf("%s:\n%s", cmd.Path, out[max(0, len(out)-2000):])
		}
	})
	return p
}

func (p *Process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.Write(b)
}

// Output returns what the program has printed so far.
func (p *Process) Output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.String()
}

// Await waits until the program has printed text.
func (p *Process) Await(t testing.TB, text string) {
	t.Helper()
	if !p.says(t, text) {
		t.Fatalf("%s ended without saying %q", p.cmd.Path, text)
	}
}

func (p *Process) says(t testing.TB, text string) bool {
	t.Helper()
	Eventually(t, fmt.Sprintf("%s says %q", p.cmd.Path, text), func() bool {
		select {
		case <-p.exited:
			return true
		default:
			return strings.Contains(p.Output(), text)
		}
	})
	return strings.Contains(p.Output(), text)
}

// Pid returns the process's id.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Stop sends a signal, and waits for the end.
func (p *Process) Stop(signal syscall.Signal) *os.ProcessState {
	p.cmd.Process.Signal(signal)
	select {
	case <-p.exited:
	case <-time.After(time.Minute):
		p.cmd.Process.Kill()
		<-p.exited
	}
	return p.cmd.ProcessState
}

// Eventually waits for a condition, far longer than a busy machine needs.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !done(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// FreePort returns a port on loopback that nothing listens on.
func FreePort(t testing.TB) int {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer l.Close()
	return l.Addr().(*net.TCPAddr).Port
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
