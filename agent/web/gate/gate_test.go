package gate

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"windedge/collect/secret"
)

var hello = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { io.WriteString(w, "hello") })

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestCheck(t *testing.T) {
	password, empty := secret.Password{Literal: "x"}, filepath.Join(t.TempDir(), "empty")
	must(0, os.WriteFile(empty, []byte("\n"), 0o600))
	for _, c := range []struct {
		Options
		wrong string
	}{
		{Options{}, ""},
		{Options{Listen: "127.0.0.2:80"}, ""},
		{Options{Listen: "[::1]:80"}, ""},
		{Options{Listen: "localhost:80"}, ""},
		{Options{Listen: "8080"}, "listen"},
		{Options{Listen: ":8080"}, "listen"},
		{Options{Listen: "0.0.0.0:8080"}, "listen"},
		{Options{Listen: "[::]:8080"}, "listen"},
		{Options{Listen: "box.example:8080"}, "listen"},
		{Options{Listen: ":8080", Password: password}, ""},
		{Options{Listen: ":8080", Password: secret.Password{File: empty}}, "password_file"},
		{Options{Listen: DefaultListen, Hosts: []string{"box.example:80"}}, "hosts"},
		{Options{Listen: DefaultListen, KeyFile: empty}, "key_file"},
		{Options{Listen: DefaultListen, CertFile: empty, KeyFile: empty}, "cert_file"},
	} {
		got := ""
		report := func(key, _ string) { got += key }
		c.Check(report)
		if c.CheckAccess(report); got != c.wrong {
			t.Errorf("%+v: %q is wrong, want %q", c.Options, got, c.wrong)
		}
	}
}

// ask takes a method, a host and a path, and the values of headers by their names.
func ask(g *guard, line, password string, headers ...string) *httptest.ResponseRecorder {
	f := strings.Split(line, " ")
	r, w := httptest.NewRequest(f[0], f[2], nil), httptest.NewRecorder()
	if r.Host = f[1]; password != "" {
		r.SetBasicAuth("anyone", password)
	}
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	g.ServeHTTP(w, r)
	return w
}

func TestGuard(t *testing.T) {
	local := newGuard(Options{Listen: DefaultListen, Hosts: []string{"Box.example"}}, "", true, hello)
	open := newGuard(Options{Listen: ":8080"}, "sesame", false, hello)
	for _, c := range []struct {
		*guard
		line, password string
		want           int
	}{
		{local, "GET 127.0.0.1:8080 /", "", 200},
		{local, "HEAD localhost:9000 /", "", 200},
		{local, "GET [::1]:8080 /", "", 200},
		{local, "GET box.example.:8080 /", "", 200},
		{local, "GET other.example:8080 /", "", 403},
		{local, "GET 127.0.0.1.other.example /", "", 403},
		{local, "GET 192.0.2.7:8080 /", "", 403},
		{local, "POST localhost /", "", 405},
		{open, "GET 192.0.2.7:8080 /metrics", "", 401},
		{open, "GET 192.0.2.7:8080 /", "sesam", 401},
		{open, "GET 192.0.2.7:8080 /", "sesame", 200},
		{open, "GET other.example /", "sesame", 403},
		{open, "GET  /", "sesame", 403},
	} {
		w := ask(c.guard, c.line, c.password)
		if w.Code != c.want || (w.Body.String() == "hello") != (c.want == 200) || !strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s with %q: %d %s, want %d", c.line, c.password, w.Code, w.Body, c.want)
		}
	}
	for path, want := range map[string]int{"/": 200, "/api/farm": 403} {
		if w := ask(local, "GET localhost "+path, "", "Sec-Fetch-Site", "cross-site"); w.Code != want {
			t.Errorf("%s from another site: %d", path, w.Code)
		}
	}
}

func TestGuessingIsSlow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGuard(Options{Listen: ":8080"}, "sesame", false, hello)
		for i := range 20 {
			ask(g, "GET localhost /", fmt.Sprint(i))
		}
		if w := ask(g, "GET localhost /", "sesame"); w.Code != http.StatusTooManyRequests {
			t.Errorf("the 21st guess: %d", w.Code)
		}
		time.Sleep(61 * time.Second)
		if w := ask(g, "GET localhost /", "sesame"); w.Code != http.StatusOK {
			t.Errorf("a minute later: %d", w.Code)
		}
	})
}

func TestItServesOnceTheCertificateAndThePortAreRight(t *testing.T) {
	other := httptest.NewTLSServer(hello) // has the port, and lends its certificate
	client, pair, addr := other.Client(), other.TLS.Certificates[0], other.Listener.Addr().String()
	file, changed := filepath.Join(t.TempDir(), "page.pem"), make(chan struct{}, 10)
	g := &Gate{
		Options: Options{Listen: addr, CertFile: file, KeyFile: file, Password: secret.Password{Literal: "sesame"}},
		Handler: hello, Log: slog.New(slog.DiscardHandler), Changed: func() { changed <- struct{}{} },
	}
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() { g.Run(ctx); close(done) }()
	defer func() { cancel(); <-done }()
	await := func(words string) {
		t.Helper()
		for fault := "?"; fault != words && (words == "" || !strings.Contains(fault, words)); fault = g.Fault() {
			select {
			case <-changed:
			case <-time.After(2 * time.Minute):
				t.Fatalf("the fault is %q, want %q", fault, words)
			}
		}
	}
	await("page.pem")
	must(0, os.WriteFile(file, append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))})...), 0o600))
	await("address already in use")
	other.Close()
	await("")

	// More clients than there is room for connect, and say nothing.
	var first net.Conn
	for i := range maxConnections + 5 {
		c := must(net.Dial("tcp", addr))
		defer c.Close()
		if i == 0 {
			first = c
		}
	}
	first.SetReadDeadline(time.Now().Add(readTimeout - time.Second))
	if _, err := first.Read(make([]byte, 1)); err != io.EOF {
		t.Errorf("the oldest silent client reads %v", err)
	}
	response := must(client.Get("https://x:sesame@" + addr))
	defer response.Body.Close()
	if body := must(io.ReadAll(response.Body)); string(body) != "hello" {
		t.Errorf("%s: %s", response.Status, body)
	}
}
