package opcua

import (
	"fmt"
	"strings"
	"testing"

	"windedge/collect/secret"
)

func problemsOf(check func(report func(key, problem string))) string {
	var problems []string
	check(func(key, problem string) { problems = append(problems, key+": "+problem) })
	return strings.Join(problems, "\n")
}

func wantProblem(t *testing.T, subject any, got, want string) {
	t.Helper()
	if !strings.HasPrefix(got, want) || want == "" && got != "" || strings.Contains(got, "\n") {
		t.Errorf("%+v: got %q, want %q", subject, got, want)
	}
}

func TestURLsAreChecked(t *testing.T) {
	for url, want := range map[string]string{
		"opc.tcp://127.0.0.1:4840":                "",
		"opc.tcp://localhost":                     "",
		"opc.tcp://[::1]:4840/UA/Server":          "",
		"http://127.0.0.1:4840":                   "url: an OPC UA URL looks like",
		"opc.tcp://":                              "url: an OPC UA URL looks like",
		"opc.tcp://127.0.0.1:65536":               "url: the port",
		"opc.tcp://127.0.0.1:0":                   "url: the port",
		"opc.tcp://scada:hunter2@127.0.0.1:4840":  "url: a login does not belong",
		"opc.tcp://scada:hunter2/#%@127.0.0.1:48": "url: a login does not belong",
		"opc.tcp://scada:hunter2":                 "url: an OPC UA URL looks like",
	} {
		got := problemsOf(Device{URL: url}.Check)
		wantProblem(t, url, got, want)
		if _, err := NewPool().Open(Device{URL: url}); (err == nil) != (want == "") || strings.Contains(fmt.Sprint(got, err), "hunter2") {
			t.Errorf("%s: New gave %v, and Check %q", url, err, got)
		}
	}
}

func TestOptionsAreChecked(t *testing.T) {
	pin := []string{strings.Repeat("ab", 32)}
	for _, c := range []struct {
		options Options
		want    string
	}{
		{DefaultOptions(), ""},
		{Options{SecurityMode: "sign_and_encrypt", SecurityPolicy: "Aes256Sha256RsaPss", ServerFingerprint: pin}, ""},
		{Options{SecurityPolicy: "http://opcfoundation.org/UA/SecurityPolicy#Basic256Sha256"}, ""},
		{Options{SecurityMode: "None", ServerFingerprint: pin, Username: "scada"}, ""},
		{Options{SecurityMode: "encrypt"}, `security_mode: "encrypt" is not a mode`},
		{Options{SecurityPolicy: "AES"}, `security_policy: "AES" is not a policy`},
		{Options{SecurityMode: "None", SecurityPolicy: "Basic256Sha256"}, "security_policy: Basic256Sha256 does not go with"},
		{Options{SecurityMode: "Sign", SecurityPolicy: "None"}, "security_policy: None does not go with"},
		{Options{SecurityMode: "None", ServerFingerprint: pin}, "security_mode: without security"},
		{Options{ServerFingerprint: []string{"abcd"}}, `server_fingerprint: "abcd" is not`},
		{Options{MaxNodes: -1}, "max_nodes: cannot be negative"},
		{Options{Password: secret.Password{Literal: "x"}}, ": a password needs a username"},
		{Options{Username: "a", Password: secret.Password{Literal: "x", Env: "Y"}}, "password: give only one"},
		{Options{Username: "a", UserCertificate: "b"}, "user_certificate: give either"},
		{Options{UserKey: "k"}, "user_key: needs"},
		{Options{ClientKey: "k"}, "client_key: needs"},
	} {
		wantProblem(t, c.options, problemsOf(Device{URL: "opc.tcp://127.0.0.1", Options: c.options}.Check), c.want)
	}
}

func TestUnreadableFilesAreReported(t *testing.T) {
	missing := t.TempDir() + "/missing"
	for want, options := range map[string]Options{
		"":                         {},
		"server_certificate: open": {ServerCertificate: missing},
		"client_certificate: open": {ClientCertificate: missing},
		"user_certificate: open":   {UserCertificate: missing},
		"password_file: read":      {Password: secret.Password{File: missing}},
	} {
		wantProblem(t, options, problemsOf(Device{Options: options}.CheckAccess), want)
	}
}

func TestTagsAreChecked(t *testing.T) {
	for want, tag := range map[string]Tag{
		"":                             {Node: "i=2259", Index: new(0)},
		": an OPC UA tag needs a node": {Index: new(0)},
		`node: "foo" is not a node id`: {Node: "foo"},
		"index: cannot be negative":    {Node: "i=1", Index: new(-1)},
	} {
		wantProblem(t, tag, problemsOf(tag.Check), want)
	}
}
