package uplink

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// A certificate is a key pair, also written to one PEM file.
type certificate struct {
	tls.Certificate
	file string
}

// issue makes a certificate for 127.0.0.1, or an authority if ca is nil.
func issue(t *testing.T, name string, ca *certificate, from time.Time) *certificate {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotBefore: from, NotAfter: from.AddDate(1, 0, 0),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, BasicConstraintsValid: true, IsCA: ca == nil,
	}
	signer := tls.Certificate{Leaf: template, PrivateKey: key}
	if ca != nil {
		signer = ca.Certificate
	}
	der, err := x509.CreateCertificate(rand.Reader, template, signer.Leaf, key.Public(), signer.PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		t.Fatal(err)
	}
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})...)
	c := &certificate{file: writeFile(t, string(text))}
	if c.Certificate, err = tls.X509KeyPair(text, text); err != nil {
		t.Fatal(err)
	}
	return c
}

func writeFile(t *testing.T, text string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

var yesterday = time.Now().AddDate(0, 0, -1)

func TestRenewedClientCertificateIsUsedWithoutARestart(t *testing.T) {
	t.Parallel()
	ca := issue(t, "ca", nil, yesterday)
	pool := x509.NewCertPool()
	pool.AddCert(ca.Leaf)
	b := newScriptedTLS(t, &tls.Config{
		Certificates: []tls.Certificate{issue(t, "broker", ca, yesterday).Certificate},
		ClientAuth:   tls.RequireAndVerifyClientCert, ClientCAs: pool,
	}, nil)
	expired := issue(t, "box", ca, yesterday.AddDate(-2, 0, 0))
	o := testOptions("tls://" + b.addr)
	o.CAFile, o.CertFile, o.KeyFile = ca.file, expired.file, expired.file
	r := newRig(t, o)
	r.add(3, "T01", 0)
	r.start()
	r.waitError("does the broker accept the client certificate")
	if err := os.Rename(issue(t, "box", ca, yesterday).file, expired.file); err != nil {
		t.Fatal(err)
	}
	r.waitSent(3)
}

func TestUntrustedBrokerGetsNothingAndTheErrorSaysWhy(t *testing.T) {
	t.Parallel()
	ca := issue(t, "ca", nil, yesterday)
	for hint, tc := range map[string]struct {
		server *certificate
		name   string
	}{
		"is this box's clock set?": {issue(t, "broker", ca, yesterday.AddDate(55, 0, 0)), ""},
		"does ca_file hold":        {issue(t, "other", nil, yesterday), ""},
		"set server_name":          {issue(t, "broker", ca, yesterday), "other.invalid"},
	} {
		b := newScriptedTLS(t, &tls.Config{Certificates: []tls.Certificate{tc.server.Certificate}}, nil)
		o := testOptions("tls://" + b.addr)
		o.CAFile, o.ServerName = ca.file, tc.name
		r := newRig(t, o)
		r.start()
		r.waitError(hint)
		r.stop()
		if len(b.connections()) > 0 {
			t.Errorf("%s: it connected", hint)
		}
	}
}

func TestPasswordReachesOnlyTheBroker(t *testing.T) {
	t.Parallel()
	for _, inURL := range []bool{false, true} {
		b := newScripted(t, nil)
		p := newProxy(t, b.addr)
		o := testOptions("tcp://box:s3cret@" + p.Addr())
		if !inURL {
			o.Broker, o.Username, o.File = []string{p.URL()}, "box", writeFile(t, "s3cret\n")
		}
		r := newRig(t, o)
		r.add(1, "T01", 0)
		r.start()
		r.waitSent(1)
		p.Cut()
		eventually(t, "the link is down", func() bool { return r.Health().LastError != "" })
		hello := b.connections()[0].hello
		if hello.Username != "box" || string(hello.Password) != "s3cret" || hello.ClientIdentifier != "windedge_demo_box" {
			t.Errorf("connected with %v", hello)
		}
		health, _ := json.Marshal(r.Health())
		if shown := string(health) + r.logged.String(); strings.Contains(shown, "s3cret") {
			t.Errorf("the password shows in %s", shown)
		}
	}
}
