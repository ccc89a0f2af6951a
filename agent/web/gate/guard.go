package gate

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"time"
)

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// After so many wrong passwords from one address, it must wait out the rest of
// the minute. Beyond maxSuspects addresses, all others count as one.
const (
	maxGuesses  = 20
	guessPeriod = time.Minute
	maxSuspects = 256
)

// A guard lets through only what may be answered.
type guard struct {
	next     http.Handler
	names    []string // in lower case
	local    bool     // it listens on loopback
	password []byte   // its hash; nil for none

	mu      sync.Mutex
	guesses map[string]int // by address
	since   time.Time
}

func newGuard(o Options, password string, local bool, next http.Handler) *guard {
	g := &guard{next: next, local: local}
	listen, _, _ := net.SplitHostPort(o.Listen)
	names := append([]string{"localhost", listen}, o.Hosts...)
	if own, err := os.Hostname(); err == nil && !local {
		names = append(names, own, own+".local")
	}
	for _, name := range names {
		g.names = append(g.names, canonical(name))
	}
	if password != "" {
		g.password = hash(password)
	}
	return g
}

func canonical(host string) string { return strings.ToLower(strings.TrimSuffix(host, ".")) }

// hash gives passwords one length, so that comparing them takes one time.
func hash(password string) []byte {
	sum := sha256.Sum256([]byte(password))
	return sum[:]
}

// knows guards against DNS rebinding, which needs a name of someone else's.
func (g *guard) knows(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	if ip, err := netip.ParseAddr(host); err == nil && (ip.IsLoopback() || !g.local) {
		return true
	}
	return host != "" && slices.Contains(g.names, canonical(host))
}

func (g *guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	site := r.Header.Get("Sec-Fetch-Site")
	switch {
	case !g.knows(r.Host):
		http.Error(w, "This host name is not known. Use the box's address, or add the name to hosts in [http].", http.StatusForbidden)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		h.Set("Allow", "GET, HEAD")
		http.Error(w, "The page is read-only.", http.StatusMethodNotAllowed)
	case (site == "cross-site" || site == "same-site") && strings.HasPrefix(r.URL.Path, "/api/"):
		http.Error(w, "Other sites' pages may not ask.", http.StatusForbidden)
	default:
		switch status := g.admit(r); status {
		case http.StatusOK:
			g.next.ServeHTTP(w, r)
		case http.StatusTooManyRequests:
			h.Set("Retry-After", "60")
			http.Error(w, "Too many wrong passwords. Wait a minute.", status)
		default:
			h.Set("WWW-Authenticate", `Basic realm="windedge", charset="UTF-8"`)
			http.Error(w, "Give the password of [http], with any user name.", status)
		}
	}
}

// admit returns the status that a request's password earns it.
func (g *guard) admit(r *http.Request) int {
	if g.password == nil {
		return http.StatusOK
	}
	_, password, given := r.BasicAuth()
	if !given {
		return http.StatusUnauthorized
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.guesses == nil || time.Since(g.since) > guessPeriod {
		g.guesses, g.since = map[string]int{}, time.Now()
	}
	from, _, _ := net.SplitHostPort(r.RemoteAddr)
	if g.guesses[from] == 0 && len(g.guesses) >= maxSuspects {
		from = ""
	}
	switch {
	case g.guesses[from] >= maxGuesses:
		return http.StatusTooManyRequests
	case subtle.ConstantTimeCompare(hash(password), g.password) == 1:
		return http.StatusOK
	}
	g.guesses[from]++
	return http.StatusUnauthorized
}
