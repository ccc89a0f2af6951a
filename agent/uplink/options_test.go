package uplink

import (
	"net/url"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestCheckNamesTheWrongKey(t *testing.T) {
	brokers := func(urls ...string) func(*Options) { return func(o *Options) { o.Broker = urls } }
	for i, tc := range []struct {
		change func(*Options)
		want   string
	}{
		{brokers("tcp://127.0.0.1", "mqtts://[::1]:8883", "wss://localhost/mqtt?key=1"), ""},
		{brokers("127.0.0.1:1883"), "broker"},
		{brokers("http://127.0.0.1", "tcp://127.0.0.1:70000", "tcp://127.0.0.1/topic", ""), "broker broker broker broker"},
		{brokers("tcp://u:s3cret%zz@127.0.0.1", "ws://u:1/s3cret@127.0.0.1"), "broker broker"},
		{func(o *Options) { o.Literal = "s3cret" }, "username"},
		{func(o *Options) { o.Broker, o.Username = []string{"tcp://u:s3cret@127.0.0.1"}, "v" }, "username"},
		{func(o *Options) { o.CAFile = "ca.pem" }, "ca_file"},
		{func(o *Options) { o.Broker, o.CertFile = []string{"tls://127.0.0.1"}, "box.pem" }, "cert_file"},
		{func(o *Options) { o.KeyFile = "box.key" }, "key_file"},
		{func(o *Options) { o.ClientID = "a\x00" }, "client_id"},
		{func(o *Options) { *o = Options{MaxRate: 5, ResendRate: -1} }, "keep_alive timeout max_in_flight max_rate resend_rate payload"},
	} {
		o := testOptions("tcp://127.0.0.1:1883")
		tc.change(&o)
		var keys []string
		o.Check(func(key, problem string) {
			keys = append(keys, key)
			if strings.Contains(problem, "s3cret") {
				t.Errorf("case %d shows the password: %s", i, problem)
			}
		})
		if got := strings.Join(keys, " "); got != tc.want {
			t.Errorf("case %d: wrong keys are %q, want %q", i, got, tc.want)
		}
	}
}

func TestCheckAccessReadsTheFiles(t *testing.T) {
	junk := writeFile(t, "not PEM")
	o := Options{CAFile: junk, CertFile: junk, KeyFile: junk}
	o.File = junk + ".missing"
	var keys []string
	o.CheckAccess(func(key, _ string) { keys = append(keys, key) })
	if want := []string{"password_file", "ca_file", "cert_file"}; !slices.Equal(keys, want) {
		t.Errorf("wrong keys are %v, want %v", keys, want)
	}
}

var levels = map[string]string{
	"Kelmarsh 1":     "Kelmarsh 1",
	"Öland-2.$風":     "Öland-2.$風",
	"a/b+c#d":        "a%2Fb%2Bc%23d",
	"50%2F":          "50%252F",
	"a\x00\n\x7f":    "a%00%0A%7F",
	"\u0085\uffff":   "%C2%85%EF%BF%BF",
	"not \xff UTF-8": "not %FF UTF-8",
}

func TestTopicLevel(t *testing.T) {
	for name, want := range levels {
		if got := (Options{}).level(name); got != want {
			t.Errorf("%q became %q, want %q", name, got, want)
		}
	}
}

func FuzzTopicLevelIsReversible(f *testing.F) {
	for name := range levels {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		level := Options{}.level(name)
		back, err := url.PathUnescape(level)
		if err != nil || back != name || !utf8.ValidString(level) || strings.ContainsAny(level, "/+#\x00") {
			t.Fatalf("%q became %q, and then %q, %v", name, level, back, err)
		}
	})
}

func TestClientIDsOfDifferentAgentsDiffer(t *testing.T) {
	a, b := defaultClientID(Identity{Site: "a_b", Agent: "c.d"}), defaultClientID(Identity{Site: "a", Agent: "b_c.d"})
	if a != "windedge_a%5Fb_c%2Ed" || b != "windedge_a_b%5Fc%2Ed" {
		t.Errorf("got %s and %s", a, b)
	}
}
