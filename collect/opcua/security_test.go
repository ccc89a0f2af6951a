package opcua

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gopcua/opcua/ua"

	"windedge/collect/opcua/opcuatest"
)

// serverKeys are made once, because that is slow.
var serverKeys = sync.OnceValue(func() (keys [2]opcuatest.Security) {
	for i := range keys {
		var err error
		if keys[i].Certificate, keys[i].Key, err = newCertificate(); err != nil {
			panic(err)
		}
	}
	return keys
})

func writeFile(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func asPEM(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}

// secureServer starts a server that wants a password, and returns a device with
// that password and the server's fingerprint.
func secureServer(t *testing.T, policy, tokenPolicy string) (*opcuatest.Server, opcuatest.Security, Device) {
	server := startServer(t)
	server.Set("wind", 8)
	security := serverKeys()[0]
	security.Policy, security.TokenPolicy, security.Username, security.Password = policy, tokenPolicy, "scada", "s3cret pässword"
	server.SetSecurity(security)
	d := device(server.URL(), "wind")
	d.StateDir, d.Username, d.Literal = t.TempDir(), "scada", "s3cret pässword"
	d.ServerFingerprint = []string{fingerprint(security.Certificate)}
	return server, security, d
}

func TestEveryPolicyInBothModes(t *testing.T) {
	state := t.TempDir()
	for _, policy := range []string{"Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss", "Basic256", "Basic128Rsa15"} {
		for _, mode := range []string{"Sign", "SignAndEncrypt"} {
			t.Run(policy+"/"+mode, func(t *testing.T) {
				server, _, d := secureServer(t, policy, "")
				names, values := manyVariables(server, 600) // more than a chunk each way
				d.Tags = device("", names...).Tags
				d.StateDir, d.SecurityMode, d.SecurityPolicy, d.Subscribe = state, mode, policy, mode == "Sign"
				open(t, d).expect(values...)
			})
		}
	}
}

func TestAServerIsTrustedOnlyByItsPin(t *testing.T) {
	server, security, d := secureServer(t, "Basic256Sha256", "")
	other := serverKeys()[1]
	pin := d.ServerFingerprint[0]
	d.ServerFingerprint = nil
	open(t, d).refused("not known", `server_fingerprint = "`+pin+`"`)
	d.ServerFingerprint = []string{fingerprint(other.Certificate)}
	open(t, d).refused("not the pinned one", pin)
	d.ServerFingerprint, d.ServerCertificate = nil, writeFile(t, "other.der", other.Certificate)
	open(t, d).refused("not the pinned one", pin)
	if s := server.Stats(); s.SessionRequests != 0 {
		t.Fatalf("an untrusted server saw %+v", s)
	}

	d.ServerCertificate = writeFile(t, "both.pem", slices.Concat(asPEM("CERTIFICATE", other.Certificate), asPEM("CERTIFICATE", security.Certificate)))
	open(t, d).expect(8.0)
	thumbprint := strings.ReplaceAll(fmt.Sprintf("% X", sha1.Sum(security.Certificate)), " ", ":")
	d.ServerFingerprint, d.ServerCertificate = []string{fingerprint(other.Certificate), thumbprint}, ""
	open(t, d).expect(8.0)

	// A server may send its issuers after its own certificate.
	security.Certificate = slices.Concat(security.Certificate, other.Certificate)
	server.SetSecurity(security)
	d.ServerFingerprint = []string{pin}
	open(t, d).expect(8.0)
	d.ServerFingerprint = []string{fingerprint(other.Certificate)}
	open(t, d).refused("not the pinned one")
}

func TestAServerWithThePinnedCertificateButNotItsKeyIsRefused(t *testing.T) {
	server, security, d := secureServer(t, "Basic256Sha256", "")
	security.Key = serverKeys()[1].Key
	server.SetSecurity(security)
	open(t, d).refused("open a secure channel")
	if s := server.Stats(); s.Logins != 0 {
		t.Errorf("the password was sent: %+v", s)
	}
}

func TestAPasswordGoesInClearOnlyWhenAllowed(t *testing.T) {
	state := t.TempDir()
	for _, c := range []struct {
		policy, tokenPolicy, mode string
		pinned, allowed           bool
		refusal                   string
	}{
		{"", "", "", false, false, "allow_clear_password"},
		{"", "", "", false, true, ""},
		{"", "", "", true, true, "no endpoint of the server's matches"}, // a pin asks for security
		{"", "Basic256Sha256", "", false, false, "certificate is not known"},
		{"", "Basic256Sha256", "None", true, false, ""},
		{"", "Basic256Sha256", "None", false, true, ""},
		{"Basic256Sha256", "None", "Sign", true, false, "allow_clear_password"},
		{"Basic256Sha256", "None", "Sign", true, true, ""},
		{"Basic256Sha256", "None", "", true, false, ""},
		{"Basic256Sha256", "", "", false, true, "certificate is not known"},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			server, _, d := secureServer(t, c.policy, c.tokenPolicy)
			d.StateDir, d.SecurityMode, d.AllowClearPassword = state, c.mode, c.allowed
			if !c.pinned {
				d.ServerFingerprint = nil
			}
			if c.refusal == "" {
				open(t, d).expect(8.0)
			} else if open(t, d).refused(c.refusal); server.Stats().Logins != 0 {
				t.Error("the password was sent")
			}
		})
	}
}

func TestAWrongPasswordLeavesNoSessionAndCanBeCorrected(t *testing.T) {
	server, security, d := secureServer(t, "Basic256Sha256", "")
	d.Literal, d.File = "", writeFile(t, "password", []byte("hunter2\n"))
	p := openIn(t, hastyPool(), d)
	if err := p.refused("log in", "BadUserAccessDenied"); strings.Contains(err.Error(), "hunter2") {
		t.Errorf("the error shows the password: %v", err)
	}
	awaitStats(t, server, 0, 0, 0)
	if err := os.WriteFile(d.File, []byte(security.Password), 0o600); err != nil {
		t.Fatal(err)
	}
	p.expect(8.0)
}

func TestDifferentLoginsShareNoSession(t *testing.T) {
	_, _, d := secureServer(t, "Basic256Sha256", "")
	pool := NewPool()
	openIn(t, pool, d).expect(8.0)
	d.Literal = "wrong"
	openIn(t, pool, d).refused("BadUserAccessDenied")
}

func TestTheStrongestAllowedEndpointIsChosen(t *testing.T) {
	certificate := serverKeys()[0].Certificate
	pin := []string{fingerprint(certificate)}
	offer := func(offers ...string) (endpoints []*ua.EndpointDescription) {
		for _, o := range offers {
			mode, policy, _ := strings.Cut(o, "/")
			endpoints = append(endpoints, &ua.EndpointDescription{
				SecurityMode: ua.MessageSecurityModeFromString(mode), SecurityPolicyURI: ua.SecurityPolicyURIPrefix + policy,
				ServerCertificate: certificate, UserIdentityTokens: []*ua.UserTokenPolicy{{TokenType: ua.UserTokenTypeAnonymous}},
			})
		}
		return endpoints
	}
	all := offer("None/None", "Sign/Aes256_Sha256_RsaPss", "SignAndEncrypt/Basic256", "SignAndEncrypt/Basic256Sha256",
		"SignAndEncrypt/Aes128_Sha256_RsaOaep", "SignAndEncrypt/ECC_nistP256")
	for _, c := range []struct {
		options   Options
		endpoints []*ua.EndpointDescription
		want      string
	}{
		{Options{}, all, "None/None"},
		{Options{ServerFingerprint: pin}, all, "SignAndEncrypt/Aes128_Sha256_RsaOaep"},
		{Options{ServerFingerprint: pin, SecurityMode: "sign"}, all, "Sign/Aes256_Sha256_RsaPss"},
		{Options{ServerFingerprint: pin, SecurityPolicy: "basic256-sha256"}, all, "SignAndEncrypt/Basic256Sha256"},
		{Options{ServerFingerprint: pin, SecurityPolicy: "Basic256"}, all, "SignAndEncrypt/Basic256"},
		{Options{ServerFingerprint: pin}, offer("None/None", "Sign/Basic256"), "it offers None/None, Sign/Basic256 (set security_mode"},
		{Options{SecurityMode: "sign_and_encrypt"}, all, "certificate is not known"},
		{Options{}, all[1:], `add server_fingerprint = "` + pin[0]},
		{Options{Username: "scada"}, all, "takes no username login here, only: anonymous"},
		{Options{}, nil, "it offers none"},
	} {
		r, err := c.options.choose(c.endpoints)
		got := modes[r.mode] + "/" + policyName(r.policy)
		if err == nil && got != c.want || err != nil && (!strings.Contains(c.want, " ") || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%+v: got %s and error %v, want %s", c.options, got, err, c.want)
		}
	}
}

func TestTheClientCertificateIsMadeOnceAndKept(t *testing.T) {
	d := Device{StateDir: filepath.Join(t.TempDir(), "new")}
	ids := make([]identity, 20)
	var wg sync.WaitGroup
	for i := range ids {
		wg.Go(func() {
			var err error
			if ids[i], err = d.clientIdentity(); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	later, err := d.clientIdentity()
	if err != nil || t.Failed() {
		t.Fatal(err)
	}
	for _, id := range ids {
		if !id.certificate.Equal(later.certificate) {
			t.Fatal("sources got different certificates")
		}
	}
	if entries, _ := os.ReadDir(d.StateDir); len(entries) != 1 {
		t.Errorf("the state folder holds %v", entries)
	}
	key := filepath.Join(d.StateDir, "opcua", "client.key")
	if info, err := os.Stat(key); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the key is not private: %v, %v", info, err)
	}

	// A new certificate would need the server's trust again, so damage is reported.
	if err := os.Truncate(key, 100); err != nil {
		t.Fatal(err)
	}
	if _, err := d.clientIdentity(); err == nil || !strings.Contains(err.Error(), "restore") {
		t.Errorf("a damaged key gave %v", err)
	}
}

func TestOwnCertificatesAndKeysAreReadInEveryForm(t *testing.T) {
	own := serverKeys()[1]
	pkcs1 := x509.MarshalPKCS1PrivateKey(own.Key)
	pkcs8, _ := x509.MarshalPKCS8PrivateKey(own.Key)
	certificate := asPEM("CERTIFICATE", own.Certificate)
	noURI, err := x509.CreateCertificate(rand.Reader, new(x509.Certificate), new(x509.Certificate), own.Key.Public().(*rsa.PublicKey), own.Key)
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		certificate, key []byte
		problem          string
	}{
		"DER and PKCS 1":     {own.Certificate, pkcs1, ""},
		"DER and PKCS 8":     {own.Certificate, pkcs8, ""},
		"PEM and PKCS 1":     {certificate, asPEM("RSA PRIVATE KEY", pkcs1), ""},
		"PEM with a BOM":     {slices.Concat([]byte("\uFEFF"), certificate), asPEM("PRIVATE KEY", pkcs8), ""},
		"one file":           {slices.Concat(asPEM("PRIVATE KEY", pkcs8), certificate), nil, ""},
		"no key":             {certificate, nil, "holds no RSA key"},
		"another's key":      {certificate, x509.MarshalPKCS1PrivateKey(serverKeys()[0].Key), "is not the key of"},
		"empty":              {[]byte{}, pkcs1, "holds no certificate"},
		"no application URI": {noURI, pkcs1, "has no URI"},
	} {
		t.Run(name, func(t *testing.T) {
			_, _, d := secureServer(t, "Basic256Sha256", "")
			d.StateDir, d.ClientCertificate = "", writeFile(t, "certificate", c.certificate)
			if c.key != nil {
				d.ClientKey = writeFile(t, "key", c.key)
			}
			problems := problemsOf(d.CheckAccess)
			if !strings.Contains(problems, c.problem) || c.problem == "" && problems != "" {
				t.Fatalf("got %q, want %q", problems, c.problem)
			}
			if c.problem == "" {
				open(t, d).expect(8.0)
			}
		})
	}
}
