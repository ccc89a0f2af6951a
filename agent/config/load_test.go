package config_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"windedge/agent/config"
)

const (
	turbine = "[[turbine]]\nid = 'T01'\nrated_power = 2000\n"
	broker  = "[site]\nname = 'demo'\n[mqtt]\nbroker = 'tcp://127.0.0.1:1883'\n"
	server  = turbine + "[[source]]\nasset = 'T01'\nurl = 'opc.tcp://127.0.0.1:4840'\ntags.power.node = 'i=7'\n"
)

// wantProblem checks that err is one problem, which holds the text.
func wantProblem(t *testing.T, err error, text string) {
	t.Helper()
	problems, _ := errors.AsType[config.Problems](err)
	if len(problems) != 1 || !strings.Contains(problems[0].String(), text) {
		t.Errorf("got %.500v\nwant one problem with %q", err, text)
	}
}

func TestSections(t *testing.T) {
	c, err := config.Load("testdata/nacelle/windedge.toml", config.NeedSources|config.NeedBroker)
	if err != nil {
		t.Fatal(err)
	}
	dir, _ := filepath.Abs("testdata/nacelle")
	got := []any{c.Site, c.Agent, c.Compute.Window, c.Store.Dir, c.Store.MaxSize,
		c.Store.Checkpoint, c.Store.Recorder, c.MQTT.Broker, c.HTTP.Listen, c.Farm.Learn, *c.Signals["wind_speed"].Max}
	want := []any{"demo", "nacelle-01", 5 * time.Minute, dir + "/state", int64(67_108_864),
		100 * time.Millisecond, false, []string{"tcp://127.0.0.1:1883"}, "", 720 * time.Hour, 60.0}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestDefaults(t *testing.T) {
	host, _ := os.Hostname()
	c := config.Default()
	got := []any{c.Site, c.Agent, c.Compute.Window, c.Store.Checkpoint, c.Store.Recorder, len(c.MQTT.Broker), c.HTTP.Listen, c.Farm.Learn}
	want := []any{"site", host, 10 * time.Minute, 30 * time.Second, true, 0, "127.0.0.1:8080", 2160 * time.Hour}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	empty := mustLoad(t, "")
	if !reflect.DeepEqual(empty, c) {
		t.Errorf("an empty file gives %+v, Default %+v", empty, c)
	}
}

func TestNeeds(t *testing.T) {
	const login = "username = 'u'\npassword_file = 'absent'\n"
	for _, c := range []struct {
		text    string
		needs   config.Need
		problem string
	}{
		{"", config.NeedAccess, ""},
		{"", config.NeedSources, "needs a source"},
		{"", config.NeedBroker, "needs a broker"},
		{"[site]\nname = 'demo'\n[mqtt]\n", 0, ":3: [mqtt]: broker is missing"},
		{"[mqtt]\nbroker = 'tcp://127.0.0.1:1883'\n", 0, ":1: [mqtt]: the topics need the site's name"},
		{strings.Replace(broker, "name", "agent", 1), 0, ":1: [site]: name is missing"},
		{broker + login, 0, ""},
		{broker + login + server, config.NeedSources, ""},
		{broker + login, config.NeedBroker, ":6: [mqtt] password_file"},
		{broker + login, config.NeedAccess, ":6: [mqtt] password_file"},
		{broker + server + login, config.NeedBroker, ""},
		{server + login, config.NeedSources, ":9: T01 password_file"},
		{server + login, config.NeedAccess, ":9: T01 password_file"},
	} {
		if _, err := load(t, c.text, c.needs); c.problem != "" {
			wantProblem(t, err, c.problem)
		} else if err != nil {
			t.Errorf("%q with needs %b: %v", c.text, c.needs, err)
		}
	}
}

func TestOneMistakeIsOneProblem(t *testing.T) {
	for text, want := range map[string]string{
		"[compute]\nwindow = '7m'\n" + server:                        ":2: [compute] window",
		"[compute]\nwindow = '1ms'\n" + server:                       ":2: [compute] window",
		strings.Replace(server, "turbine", "generator", 1):           ":1: unknown key generator",
		strings.Replace(server, "id = 'T01'", "id = 1", 1):           ":2: 1 id: must be text in quotes",
		strings.Replace(server, "id = 'T01'", "id = T01", 1):         ":2: id: not valid TOML",
		strings.Replace(server, "asset = 'T01'", "asset = T01", 1):   ":5: asset: not valid TOML",
		strings.Replace(server, "asset = 'T01'", "asset = 't01'", 1): "did you mean T01?",
		strings.Replace(server, "asset =", "aset =", 1):              "did you mean asset?",
		strings.Replace(server, "id =", "ID =", 1):                   "did you mean id?",
		strings.Replace(server, "tags.", "tag.", 1):                  "did you mean tags?",
		strings.Replace(server, "tags.", "[tags]\n", 1):              "belongs in [[source]]",
		strings.Replace(server, "url =", "URL =", 1):                 "did you mean url?",
		server + "[source.tags.pitch]\nnode = 'i=8'\nscale = nan\n":  ":10: T01 pitch scale",
		strings.Replace(server, "tags.", "pitch.node = 'i=8'\n", 1):  ":7: pitch looks like a tag",
		"source = 5\n":  "must be a table",
		"turbine = 5\n": "must be a table",
		"mqtt = 5\n":    "must be a table",
	} {
		_, err := load(t, text, 0)
		wantProblem(t, err, want)
	}
}

func TestUnreadableFile(t *testing.T) {
	_, err := config.Load(filepath.Join(t.TempDir(), "absent.toml"), 0)
	wantProblem(t, err, "absent.toml: no such file")
	_, err = config.Load(t.TempDir(), 0)
	wantProblem(t, err, "cannot be read: is a directory")
}

func TestEncodings(t *testing.T) {
	const text = "[site]\r\nname = \"Tjæreborg\"\r\n"
	utf16 := []byte{0xFF, 0xFE}
	for _, r := range text {
		utf16 = append(utf16, byte(r), byte(r>>8))
	}
	for _, encoded := range []string{"\uFEFF" + text, string(utf16), strings.ReplaceAll(text, "\n", "")} {
		if c := mustLoad(t, encoded); c.Site != "Tjæreborg" || c.Warnings != nil {
			t.Errorf("%q names the site %q, with warnings %v", encoded, c.Site, c.Warnings)
		}
	}
	c := mustLoad(t, strings.Replace(text, "æ", "\xe6", 1))
	if c.Site != "Tjæreborg" || !strings.Contains(fmt.Sprint(c.Warnings), ":2: [site] name: the file is not UTF-8") {
		t.Errorf("Windows-1252 names the site %q, with warnings %v", c.Site, c.Warnings)
	}
}

func TestPasswordsStayOutOfMessages(t *testing.T) {
	secret := regexp.MustCompile(`(?i)zq|9753|U\+`)
	var texts []string
	for _, line := range []string{
		`password = zq9753`, `password = "zq9753`, `password = "a\zq"`, `password = 'a'zq`, `password = 9753`,
		`password = ["zq9753"]`, `password "zq9753"`, `password: zq9753`, `pasword = "zq9753"`, `"password" = zq9753`,
		"password = 'a'\npassword = 'zq9753'", "password = \"a\nzq9753\"", `password = "{zq9753}"`,
	} {
		texts = append(texts, broker+line, server+line, line, "mqtt = { "+line+" }")
	}
	for _, login := range []string{"u:zq9753@", "u:zq 9753@", "u:zq/9753@", "u:{zq9753}@", "u:%zq9753@"} {
		texts = append(texts,
			strings.Replace(broker, "tcp://", "htp://"+login, 1),
			strings.Replace(server, "opc.tcp://", "opc.tcp://"+login, 1),
			strings.Replace(server, "opc.tcp://", "modbus+tcp://"+login, 1))
	}
	for _, text := range texts {
		_, err := load(t, text, config.NeedAccess)
		problems, _ := errors.AsType[config.Problems](err)
		if len(problems) == 0 {
			t.Errorf("%q has no problem", text)
		}
		for _, p := range problems {
			if secret.MatchString(p.Message) {
				t.Errorf("%q gives %s", text, p.Message)
			}
		}
	}
}

func TestMessagesHoldNoControlCharacters(t *testing.T) {
	_, err := load(t, `"\u001b[2J" = 1`+"\n"+server+`tags."a\nb".node = "\u001b"`, 0)
	problems, _ := errors.AsType[config.Problems](err)
	if text := fmt.Sprint(err); len(problems) != 3 || strings.Contains(text, "\x1b") || strings.Count(text, "\n") != 2 {
		t.Errorf("%q", text)
	}
}

// One degree at 45° north is 111,132 m of latitude and 78,847 m of longitude.
func TestLatitudeAndLongitudeBecomeMetres(t *testing.T) {
	c := mustLoad(t, `mast = [
		{ id = "origin", latitude = 45, longitude = 179.995 },
		{ id = "north", latitude = 45.01, longitude = 179.995 },
		{ id = "east", latitude = 45, longitude = -179.995 },
	]`)
	for i, want := range [][2]float64{{0, 0}, {0, 1111.32}, {788.47, 0}} {
		if p := c.Assets[i].Position; math.Hypot(p.X-want[0], p.Y-want[1]) > 0.1 {
			t.Errorf("%s is at %v, want %v", c.Assets[i].ID, *p, want)
		}
	}
}

// farm returns a configuration in which each of the meters has the same tags.
func farm(meters, tags int) string {
	var b strings.Builder
	for i := range meters {
		fmt.Fprintf(&b, "[[meter]]\nid = 'M%d'\n", i+1)
	}
	fmt.Fprintf(&b, "[[source]]\nasset = 'M1..M%d'\nurl = 'modbus+tcp://127.0.0.1:{number}'\n[source.tags]\n", min(meters, 5000))
	for i := range tags {
		fmt.Fprintf(&b, "tag%d = { holding = %d, type = 'float32' }\n", i, 2*i)
	}
	return b.String()
}

func TestLargeSites(t *testing.T) {
	for _, size := range [][2]int{{111, 2000}, {1000, 50}} {
		c := mustLoad(t, farm(size[0], size[1]))
		if len(c.Sources) != size[0] || len(c.Sources[size[0]-1].Modbus.Tags) != size[1] {
			t.Errorf("%v: %d sources", size, len(c.Sources))
		}
	}
}

func TestLimits(t *testing.T) {
	for _, c := range [][2]string{
		{strings.Repeat("#\n", 8<<20+1), "limit of 16 MiB"},
		{farm(5001, 1), "5001 assets are more than the limit of 5000"},
		{strings.Repeat("[[source]]\n", 5001), ":5001: there are more sources than the limit of 5000"},
		{farm(1, 10_001), "limit of 10000 in a source"},
		{farm(1000, 501), "500000 in all"},
		{"[[meter]]\nid = '" + strings.Repeat("é", 101) + "'", "limit of 100 characters"},
		{server + "tags." + strings.Repeat("a", 101) + ".node = 'i=8'", "limit of 100 characters"},
	} {
		_, err := load(t, c[0], 0)
		wantProblem(t, err, c[1])
	}
	_, err := load(t, strings.Repeat("[[meter]]\n", 600), 0)
	if lines := strings.Split(fmt.Sprint(err), "\n"); len(lines) != 501 || !strings.Contains(lines[500], "more than these 500") {
		t.Errorf("600 problems give %d lines", len(lines))
	}
}

func BenchmarkLoad(b *testing.B) {
	path := write(b, filepath.Join(b.TempDir(), "windedge.toml"), farm(1000, 50))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := config.Load(path, 0); err != nil {
			b.Fatal(err)
		}
	}
}
