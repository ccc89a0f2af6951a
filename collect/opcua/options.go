package opcua

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/gopcua/opcua/ua"

	"windedge/collect/secret"
)

// Options are the OPC UA keys of a [[source]]. With none set, the source polls
// anonymously and without security.
type Options struct {
	Subscribe bool `toml:"subscribe"`
	MaxNodes  int  `toml:"max_nodes"` // in one request; 0 leaves it to the server

	SecurityMode      string   `toml:"security_mode"`
	SecurityPolicy    string   `toml:"security_policy"`
	ServerFingerprint []string `toml:"server_fingerprint"`
	ServerCertificate string   `toml:"server_certificate,path"`
	ClientCertificate string   `toml:"client_certificate,path"`
	ClientKey         string   `toml:"client_key,path"`

	Username string `toml:"username"`
	secret.Password
	AllowClearPassword bool   `toml:"allow_clear_password"`
	UserCertificate    string `toml:"user_certificate,path"`
	UserKey            string `toml:"user_key,path"`
}

// DefaultOptions returns the options of a source that sets none.
func DefaultOptions() Options { return Options{} }

// A Tag is the OPC UA keys of one entry in [source.tags].
type Tag struct {
	Node  string `toml:"node"`
	Index *int   `toml:"index"` // the element of an array, from 0
}

// A Device is all that is needed to read one server.
type Device struct {
	URL      string
	Interval time.Duration
	Timeout  time.Duration
	StateDir string // where the client certificate is kept
	Options
	Tags []Tag
}

// Check reports what is wrong with the tag.
func (t Tag) Check(report func(key, problem string)) {
	if t.Node == "" {
		report("", `an OPC UA tag needs a node, such as node = "nsu=urn:wtg;s=WMET.HorWdSpd" (windedge browse lists them)`)
	} else if _, err := parseNode(t.Node); err != nil {
		report("node", err.Error())
	}
	if t.Index != nil && *t.Index < 0 {
		report("index", "cannot be negative: an array's first element is 0")
	}
}

// Check reports what is wrong with the URL and the options. It leaves the tags
// to Tag.Check.
func (d Device) Check(report func(key, problem string)) {
	if _, err := dialAddress(d.URL); err != nil {
		report("url", err.Error())
	}
	if d.MaxNodes < 0 {
		report("max_nodes", "cannot be negative; 0 leaves the limit to the server")
	}
	d.checkSecurity(report)
	d.checkLogin(report)
}

func (o Options) checkSecurity(report func(key, problem string)) {
	mode, policy := o.mode(), o.policy()
	if o.SecurityMode != "" && mode == ua.MessageSecurityModeInvalid {
		report("security_mode", fmt.Sprintf("%q is not a mode (use None, Sign or SignAndEncrypt)", o.SecurityMode))
	}
	if o.SecurityPolicy != "" && policy == "" {
		report("security_policy", fmt.Sprintf("%q is not a policy (use %s)", o.SecurityPolicy, strings.Join(policies, ", ")))
	}
	if mode != ua.MessageSecurityModeInvalid && policy != "" &&
		(mode == ua.MessageSecurityModeNone) != (policy == ua.SecurityPolicyURINone) {
		report("security_policy", fmt.Sprintf("%s does not go with security_mode %s: either both are None or neither is", o.SecurityPolicy, o.SecurityMode))
	}
	for _, f := range o.ServerFingerprint {
		if parseFingerprint(f) == nil {
			report("server_fingerprint", fmt.Sprintf("%q is not 64 (SHA-256) or 40 (SHA-1) hexadecimal digits; windedge browse shows the server's", f))
		}
	}
	if o.pinned() && o.insecure() && o.Username == "" {
		report("security_mode", "without security the server does not prove who it is, so its pinned certificate would protect nothing: use Sign or SignAndEncrypt, or remove the pin")
	}
	if o.ClientKey != "" && o.ClientCertificate == "" {
		report("client_key", "needs client_certificate")
	}
}

func (o Options) checkLogin(report func(key, problem string)) {
	o.Password.Check(report)
	if o.Password.Given() && o.Username == "" {
		report("", "a password needs a username")
	}
	if o.Username != "" && o.UserCertificate != "" {
		report("user_certificate", "give either username or user_certificate")
	}
	if o.UserKey != "" && o.UserCertificate == "" {
		report("user_key", "needs user_certificate")
	}
}

// CheckAccess reports passwords, certificates and keys that cannot be read.
func (d Device) CheckAccess(report func(key, problem string)) {
	d.Password.CheckAccess(report)
	if d.ServerCertificate != "" {
		if _, err := readCertificates(d.ServerCertificate); err != nil {
			report("server_certificate", err.Error())
		}
	}
	if d.ClientCertificate != "" {
		if _, err := readClientIdentity(d.ClientCertificate, d.ClientKey); err != nil {
			report("client_certificate", err.Error())
		}
	}
	if d.UserCertificate != "" {
		if _, err := readIdentity(d.UserCertificate, d.UserKey); err != nil {
			report("user_certificate", err.Error())
		}
	}
}

// dialAddress returns the host and port of an opc.tcp URL. Its errors never
// repeat the URL, which may hold a password.
func dialAddress(rawURL string) (string, error) {
	if strings.Contains(rawURL, "@") {
		return "", errors.New("a login does not belong in the URL: give username and password_file")
	}
	u, err := url.Parse(rawURL)
	if err != nil || u.Scheme != "opc.tcp" || u.Hostname() == "" {
		return "", errors.New("an OPC UA URL looks like opc.tcp://127.0.0.1:4840")
	}
	port := u.Port()
	if port == "" {
		port = "4840"
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return "", errors.New("the port must be from 1 to 65535")
	}
	return net.JoinHostPort(u.Hostname(), port), nil
}

// policies are in order of preference. Those after None are deprecated, and are
// used only when named.
var policies = []string{"Aes256_Sha256_RsaPss", "Aes128_Sha256_RsaOaep", "Basic256Sha256", "None", "Basic256", "Basic128Rsa15"}

var modes = []string{
	ua.MessageSecurityModeNone:           "None",
	ua.MessageSecurityModeSign:           "Sign",
	ua.MessageSecurityModeSignAndEncrypt: "SignAndEncrypt",
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "", ":", "")

// sameName compares names as vendors variously write them.
func sameName(a, b string) bool {
	return strings.EqualFold(separators.Replace(a), separators.Replace(b))
}

// mode returns the security mode, or Invalid when none is named.
func (o Options) mode() ua.MessageSecurityMode {
	for mode, name := range modes {
		if sameName(name, o.SecurityMode) {
			return ua.MessageSecurityMode(mode)
		}
	}
	return ua.MessageSecurityModeInvalid
}

// policy returns the security policy's URI, or "" when none is named.
func (o Options) policy() string {
	for _, name := range policies {
		if sameName(name, policyName(o.SecurityPolicy)) {
			return ua.SecurityPolicyURIPrefix + name
		}
	}
	return ""
}

func policyName(uri string) string { return strings.TrimPrefix(uri, ua.SecurityPolicyURIPrefix) }

// insecure reports whether the options ask by name for no security.
func (o Options) insecure() bool {
	return o.mode() == ua.MessageSecurityModeNone || o.policy() == ua.SecurityPolicyURINone
}

func (o Options) pinned() bool { return len(o.ServerFingerprint) > 0 || o.ServerCertificate != "" }

// parseFingerprint returns a SHA-256 or SHA-1 digest, or nil.
func parseFingerprint(text string) []byte {
	digest, err := hex.DecodeString(separators.Replace(text))
	if err != nil || len(digest) != 32 && len(digest) != 20 {
		return nil
	}
	return digest
}
