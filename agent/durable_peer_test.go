//go:build peers

package agent

import (
	"bufio"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"windedge/collect/modbus/modbustest"
	"windedge/compute/record"
)

// mintBacklogCertificates writes ca.pem, and broker.pem and box.pem with their keys.
func mintBacklogCertificates(t *testing.T, dir string) {
	var ca tls.Certificate
	for _, name := range []string{"ca", "broker", "box"} {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		crankMust(t, err)
		template := &x509.Certificate{
			Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
			IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, BasicConstraintsValid: true, IsCA: name == "ca",
		}
		if name == "ca" {
			ca = tls.Certificate{Leaf: template, PrivateKey: key}
		}
		der, err1 := x509.CreateCertificate(rand.Reader, template, ca.Leaf, key.Public(), ca.PrivateKey)
		keyDER, err2 := x509.MarshalPKCS8PrivateKey(key)
		text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
		if name != "ca" {
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})...)
		}
		crankMust(t, errors.Join(err1, err2, os.WriteFile(filepath.Join(dir, name+".pem"), text, 0o600)))
	}
}

// backlogPeer starts a program, and returns the lines that it prints.
func backlogPeer(ctx context.Context, t *testing.T, dir string, args ...string) *bufio.Scanner {
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Dir = dir
	out, err := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	crankMust(t, errors.Join(err, cmd.Start()))
	t.Cleanup(func() { cmd.Wait() })
	lines := bufio.NewScanner(out)
	lines.Buffer(nil, 1<<20)
	return lines
}

func TestPeerThirtyDaysOfflineArriveInOrder(t *testing.T) {
	dir := t.TempDir()
	mintBacklogCertificates(t, dir)
	controller, err := modbustest.NewServer("127.0.0.1:0")
	crankMust(t, err)
	defer controller.Close()
	text := func(mqtt string) string {
		return crankedConfig("store.checkpoint = \"2h\"\n"+mqtt, 10, 20, "30s", controller.URL())
	}
	c := newCrankedFarm(t, loadCranked(t, dir, text("")))
	c.start()
	c.run(30 * 24 * time.Hour)
	h := c.agent.store.Health()
	c.stop()
	t.Logf("%d records take %d of %d bytes; the estimate is %v days", h.LastSeq, h.Records.Used, h.Records.Quota, OfflineDays(c.cfg))
	if h.FileSize > 128_000_000 || h.Unsent != int(h.LastSeq) || OfflineDays(c.cfg) < 30 {
		t.Fatalf("%+v", h)
	}

	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	crankMust(t, err)
	port := fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
	me, err := user.Current()
	crankMust(t, errors.Join(err, listener.Close()))
	crankMust(t, os.WriteFile(filepath.Join(dir, "mosquitto.conf"), fmt.Appendf(nil, `user %s
max_queued_messages 0
set_tcp_nodelay true
log_type error
log_type information
log_type subscribe
listener %s 127.0.0.1
cafile ca.pem
certfile broker.pem
keyfile broker.pem
require_certificate true
use_identity_as_username true
`, me.Username, port), 0o600))
	log := backlogPeer(ctx, t, dir, "mosquitto", "-c", "mosquitto.conf")
	await := func(words string) {
		var seen []string
		for log.Scan() {
			if seen = append(seen, log.Text()); strings.Contains(log.Text(), words) {
				return
			}
		}
		t.Fatalf("Mosquitto never said %q: %q", words, seen)
	}
	await(" running")
	lines := backlogPeer(ctx, t, dir, "mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-q", "1",
		"--cafile", "ca.pem", "--cert", "box.pem", "--key", "box.pem", "-t", "windedge/#", "-T", "windedge/+/+/status")
	await("windedge/#")

	mqtt := `mqtt = { broker = "tls://127.0.0.1:` + port + `", ca_file = "ca.pem", cert_file = "box.pem", key_file = "box.pem" }`
	a, err := New(loadCranked(t, dir, text(mqtt)), Options{Clock: newFastClock(c.Now(), 1)})
	crankMust(t, err)
	defer background(func(ctx context.Context) { a.Run(ctx) })()

	began, windows := time.Now(), map[string]int{}
	for seq := uint64(1); seq <= h.LastSeq; {
		if !lines.Scan() {
			t.Fatalf("seq %d of %d never came", seq, h.LastSeq)
		}
		r, err := record.Parse(lines.Bytes())
		if err != nil || r.Stream != h.Stream || r.Seq > seq || r.Event != nil && r.Name == record.DataLoss {
			t.Fatalf("in place of seq %d came %.300s", seq, lines.Bytes())
		}
		if r.Seq < seq {
			continue // sent again after a timeout
		}
		if seq++; r.Kind == record.KindSummary {
			if want := crankStart.Add(time.Duration(windows[r.Asset]) * 10 * time.Minute); !r.Start.Equal(want) || r.Signals["tower_y"].Count != 20 {
				t.Fatalf("in place of the window of %v came %s", want, lines.Bytes())
			}
			windows[r.Asset]++
		}
	}
	t.Logf("they arrived in %v", time.Since(began))
	for _, s := range c.cfg.Sources {
		if windows[s.Asset] != 30*144 {
			t.Errorf("%s has %d summaries", s.Asset, windows[s.Asset])
		}
	}
}
