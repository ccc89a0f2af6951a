//go:build peers

package peertest

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Password is that of the cluster's user.
const Password = "swordfish-7"

// A Postgres is a cluster of the test's own.
type Postgres struct {
	*Process
	bin, dir string
	port     int
	settings []string
	owner    *syscall.Credential // PostgreSQL will not run as root
}

// NoSync is a setting for speed. Commits still survive Kill, as the system runs on.
const NoSync = "--fsync=off"

// NewPostgres makes a cluster and starts it, with settings added to its defaults.
func NewPostgres(t testing.TB, settings ...string) *Postgres {
	t.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if program, err := exec.LookPath("initdb"); err == nil {
		found = append(found, program)
	}
	if len(found) == 0 {
		t.Fatal("PostgreSQL's initdb is neither on PATH nor under /usr/lib/postgresql")
	}
	dir, err := os.MkdirTemp("", "windedge-postgres-") // only root may enter the parent of t.TempDir
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	p := &Postgres{bin: filepath.Dir(found[len(found)-1]), dir: dir, port: FreePort(t), settings: settings}
	must(t, os.WriteFile(filepath.Join(dir, "password"), []byte(Password), 0o644))
	if os.Geteuid() == 0 {
		u, err := user.Lookup("postgres")
		must(t, err)
		uid, _ := strconv.Atoi(u.Uid)
		gid, _ := strconv.Atoi(u.Gid)
		must(t, os.Chown(dir, uid, gid))
		must(t, os.Chown(filepath.Join(dir, "password"), uid, gid))
		p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	initdb := p.command("initdb", "--username=hub", "--pwfile=password", "--auth=password", "--encoding=UTF8", "--locale=C", "--no-sync")
	if out, err := initdb.CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, out)
	}
	p.Start(t)
	return p
}

func (p *Postgres) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(p.bin, name), append([]string{"-D", "data"}, args...)...)
	cmd.Dir, cmd.SysProcAttr = p.dir, &syscall.SysProcAttr{Credential: p.owner}
	return cmd
}

// Start starts the server again. After Kill it refuses until the last of the old
// processes has gone.
func (p *Postgres) Start(t testing.TB) {
	t.Helper()
	Eventually(t, "PostgreSQL starts", func() bool {
		p.Process = Start(t, p.command("postgres", append([]string{"-p", strconv.Itoa(p.port), "-h", "127.0.0.1", "-k", ""}, p.settings...)...))
		return p.says(t, "ready to accept connections")
	})
}

// Kill ends the server and its children with SIGKILL.
func (p *Postgres) Kill(t testing.TB) {
	t.Helper()
	must(t, syscall.Kill(p.Pid(), syscall.SIGSTOP)) // so that it neither starts nor reaps any
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, name := range stats {
		stat, _ := os.ReadFile(name)
		var pid, parent int
		var command, state string
		if fmt.Sscan(string(stat), &pid, &command, &state, &parent); parent == p.Pid() {
			syscall.Kill(pid, syscall.SIGKILL)
		}
	}
	p.Stop(syscall.SIGKILL)
}

// A Database is the URL of one.
type Database string

// NewDatabase makes an empty database. options are those of CREATE DATABASE.
func (p *Postgres) NewDatabase(t testing.TB, options ...string) Database {
	t.Helper()
	url := Database(fmt.Sprintf("postgres://hub:%s@127.0.0.1:%d/", Password, p.port))
	name := "test_" + strings.ToLower(rand.Text())
	(url + "postgres").Query(t, "CREATE DATABASE "+name+" "+strings.Join(options, " "))
	return url + Database(name)
}

// Query runs statements on a connection of their own, and returns the last one's
// rows as psql -At prints them, in UTC.
func (d Database) Query(t testing.TB, statements string) string {
	t.Helper()
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, string(d)+"?sslmode=disable&timezone=UTC")
	must(t, err)
	defer conn.Close(ctx)
	results, err := conn.PgConn().Exec(ctx, statements).ReadAll()
	must(t, err)
	var lines []string
	for _, row := range results[len(results)-1].Rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = string(cell)
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return strings.Join(lines, "\n")
}

// Expect checks a query's rows.
func (d Database) Expect(t testing.TB, query string, rows ...string) {
	t.Helper()
	if got, want := d.Query(t, query), strings.Join(rows, "\n"); got != want {
		t.Errorf("%s\ngot:\n%s\nwant:\n%s", query, got, want)
	}
}

// Await waits until a query gives the rows. The schema need not be there yet.
func (d Database) Await(t testing.TB, query string, rows ...string) {
	t.Helper()
	got, want := "", strings.Join(rows, "\n")
	defer func() {
		if got != want {
			t.Logf("got:\n%s\nwant:\n%s", got, want)
		}
	}()
	Eventually(t, "there is a schema", func() bool { return d.Query(t, "SELECT to_regclass('records')") != "" })
	Eventually(t, query, func() bool { got = d.Query(t, query); return got == want })
}
