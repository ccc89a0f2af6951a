//go:build peers

package deploy_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// built holds what several tests need built.
var built string

func TestMain(m *testing.M) {
	var err error
	if built, err = os.MkdirTemp("", "windedge-deploy"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(built)
	m.Run()
}

// makeCommand is niced, as other packages' tests may be running.
func makeCommand(dir string, args ...string) []string {
	return append([]string{"nice", "make", "-C", dir, "BUILDFLAGS="}, args...)
}

// makeForHost is makeCommand for this machine's builds. It uses what go test has compiled.
func makeForHost(dir string, args ...string) []string {
	return append(makeCommand(dir, args...), "LEAN=")
}

// once returns a function that runs a command for the first test to call it.
func once(command func() []string) func(*testing.T) {
	outcome := sync.OnceValues(func() (string, error) { return try(command()...) })
	return func(t *testing.T) {
		t.Helper()
		if _, err := outcome(); err != nil {
			t.Fatal(err)
		}
	}
}

var (
	buildSim = once(func() []string {
		return []string{"nice", "go", "build", "-ldflags=-s -w", "-o", built, "../cmd/windedge-sim"}
	})
	buildHost = once(func() []string { return makeForHost("..", "cross-"+runtime.GOARCH, "BIN="+built) })
)

func hostDaemon(t *testing.T) string {
	buildHost(t)
	return filepath.Join(built, "linux-"+runtime.GOARCH, "windedge")
}

// try returns a command's standard output.
func try(args ...string) (string, error) {
	cmd, stderr := exec.Command(args[0], args[1:]...), new(strings.Builder)
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "MAKEFLAGS="), stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", strings.Join(args, " "), err, out, stderr)
	}
	return string(out), err
}

func run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := try(args...)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// A process runs until it is stopped or the test ends.
type process struct {
	cmd    *exec.Cmd
	exited chan struct{}
	mu     sync.Mutex
	out    strings.Builder
}

func start(t *testing.T, args ...string) *process {
	t.Helper()
	p := &process{cmd: exec.Command(args[0], args[1:]...), exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = p, p
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		p.cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.stop(syscall.SIGKILL)
		if out := p.output(); t.Failed() {
			t.Logf("%s:\n%s", strings.Join(args, " "), out[max(len(out)-1500, 0):])
		}
	})
	return p
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.Write(b)
}

func (p *process) output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.String()
}

// stop returns the exit status.
func (p *process) stop(signal syscall.Signal) int {
	p.cmd.Process.Signal(signal)
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) await(t *testing.T, text string) {
	t.Helper()
	eventually(t, p.cmd.Path+" prints "+text, func() bool {
		select {
		case <-p.exited:
			t.Fatalf("%s has ended", p.cmd.Path)
		default:
		}
		return strings.Contains(p.output(), text)
	})
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited in vain until " + what)
		}
	}
}

func freePort(t *testing.T) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return fmt.Sprint(l.Addr().(*net.TCPAddr).Port)
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o755); err != nil {
		t.Fatal(err)
	}
}

// edit replaces old texts with new, given in pairs. Each old one must be there.
func edit(t *testing.T, text string, pairs ...string) string {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		wantText(t, text, pairs[i])
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Fatalf("%q is not in:\n%s", part, got[:min(len(got), 4000)])
		}
	}
}
