package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

const minimal = "[database]\nurl = \"postgres://hub@127.0.0.1/windedge\"\n[mqtt]\nbroker = \"tcp://127.0.0.1\"\n"

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, name)
}

func load(t *testing.T, f Flags) *Config {
	t.Helper()
	c, err := Load(f, true)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestExampleAndManual(t *testing.T) {
	c := load(t, Flags{File: "../../../../deploy/hub/hub.toml"})
	if c.Database.URL != "postgres://windedge@127.0.0.1:5432/windedge" || c.MQTT.Broker[0] != "tcp://127.0.0.1:1883" || len(c.Sites) != 0 {
		t.Errorf("got %+v", c)
	}
	manual, err := os.ReadFile("../../../../docs/hub.md")
	if err != nil {
		t.Fatal(err)
	}
	for key := range c.targets() {
		if _, name, _ := strings.Cut(key, "."); !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("docs/hub.md does not describe %s", key)
		}
	}
}

func TestPrecedence(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "pw", "swordfish\r\n")
	text := "\uFEFF" + minimal + "username = 'hub'\npassword_file = 'pw'\n[hub]\nsites = 'north'\nresend_after = '1m'\n"
	f := Flags{File: write(t, dir, "hub.toml", strings.ReplaceAll(text, "\n", "\r\n"))}
	c := load(t, f)
	if password, _ := c.MQTT.Password.Read(); password != "swordfish" || c.ResendAfter != time.Minute || !slices.Equal(c.Sites, []string{"north"}) {
		t.Errorf("from the file: %+v", c)
	}
	t.Setenv(EnvDatabase, "host=127.0.0.1 dbname=env")
	t.Setenv(EnvBroker, "tcp://127.0.0.1:2")
	if c = load(t, f); c.Database.URL != "host=127.0.0.1 dbname=env" || c.MQTT.Broker[0] != "tcp://127.0.0.1:2" {
		t.Errorf("from the environment: %+v", c)
	}
	f.Database, f.Brokers, f.Sites = "postgres://127.0.0.1/flag", []string{"tcp://127.0.0.1:3"}, []string{"a", "b"}
	flagged := load(t, f)
	if flagged.Database.URL != "postgres://127.0.0.1/flag" || flagged.MQTT.Broker[0] != "tcp://127.0.0.1:3" {
		t.Errorf("from flags: %+v", flagged)
	}
	f.Sites = []string{"b", "a"}
	if id := flagged.MQTT.ClientID; id == c.MQTT.ClientID || id != load(t, f).MQTT.ClientID || len(id) > 23 {
		t.Errorf("client id %s should follow the set of sites, and fit any broker", id)
	}
}

func TestProblems(t *testing.T) {
	url := func(text string) string { return "[database]\nurl = '" + text + "'\n" }
	for _, c := range [][2]string{
		{minimal + "pasword = 'swordfish'", "hub.toml:5: mqtt.pasword: unknown key (did you mean mqtt.password?)"},
		{minimal + "[hub]\nsite = 'a'", "hub.toml:6: hub.site: unknown key (did you mean hub.sites?)"},
		{"sites = ['a']\n" + minimal, "hub.toml:1: sites: unknown key (did you mean hub.sites?)"},
		{minimal + "[hub]\nsites = ['+']", `hub.toml:6: hub.sites: "+" is not a site's name`},
		{minimal + "[hub]\nsites = [1]", "hub.toml:6: hub.sites: must be text"},
		{minimal + "[hub]\nresend_after = 5", "hub.toml:6: hub.resend_after: must be a duration"},
		{minimal + "[hub]\nresend_after = '0s'", "hub.toml:6: hub.resend_after: must be from"},
		{minimal + "password = swordfish", "hub.toml:5: not valid TOML"},
		{minimal + "password = 'swordfish'", "mqtt.username: a password needs a username"},
		{minimal + "username = 'a'\npassword_file = 'absent'", "hub.toml:6: mqtt.password_file: read password"},
		{minimal + "ca_file = 'ca.pem'", "hub.toml:5: mqtt.ca_file: no broker uses TLS"},
		{minimal + "escape_spaces = 'yes'", "must be true or false"},
		{"[\x00m\x00", "save it as UTF-8"},
		{"", "no database is given"},
		{"", "no broker is given"},
		{"[mqtt]\nbroker = 'tcp://hub:swordfish/@127.0.0.1'", "hub.toml:2: mqtt.broker: not a broker's URL"},
		{url("postgres://hub:swordfish@127.0.0.1:x/db"), "hub.toml:2: database.url: not a database's URL"},
		{url("postgres://hub:1/swordfish@127.0.0.1/db"), "database.url: not a database's URL"},
		{url("postgres://hub:1?swordfish@127.0.0.1/db"), "database.url: not a database's URL"},
		{url("postgres://hub:a@swordfish@127.0.0.1/db"), "database.url: not a database's URL"},
		{url("mysql://hub:swordfish@127.0.0.1/db"), "database.url: not a database's URL"},
	} {
		_, err := Load(Flags{File: write(t, t.TempDir(), "hub.toml", c[0])}, true)
		if _, ok := err.(Problems); !ok || !strings.Contains(err.Error(), c[1]) || strings.Contains(err.Error(), "swordfish") {
			t.Errorf("%q:\ngot  %v\nwant %s, and no password", c[0], err, c[1])
		}
	}
}
