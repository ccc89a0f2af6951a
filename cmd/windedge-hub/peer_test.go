//go:build peers

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/cmd/windedge-hub/internal/peertest"
)

// A centre is a database and a broker, for hubs to run between.
type centre struct {
	testing.TB
	db     peertest.Database
	broker *peertest.Mosquitto
}

func (c centre) must(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

func (c centre) file(name, text string) string {
	path := filepath.Join(c.TempDir(), name)
	c.must(os.WriteFile(path, []byte(text), 0o600))
	return path
}

// launch starts a hub that is quick to ask. mqtt is more keys of that section.
func (c centre) launch(mqtt string, args ...string) *peertest.Process {
	c.Helper()
	config := c.file("hub.toml", "[hub]\nresend_after = '100ms'\n[mqtt]\n"+mqtt)
	cmd := exec.Command(os.Args[0], append([]string{"run", "--config", config}, args...)...)
	cmd.Env = append(os.Environ(), actAsHub+"=1", "WINDEDGE_DATABASE="+string(c.db), "WINDEDGE_BROKER="+c.broker.URL())
	hub := peertest.Start(c, cmd)
	c.Cleanup(func() {
		if strings.Contains(hub.Output(), peertest.Password) {
			c.Error("the hub logged a password")
		}
	})
	return hub
}

func (c centre) hub(args ...string) *peertest.Process {
	c.Helper()
	hub := c.launch("", args...)
	hub.Await(c, "subscribed")
	return hub
}

func (c centre) publish(client mqtt.Client, topic, payload string) {
	c.Helper()
	token := client.Publish(topic, 1, strings.HasSuffix(topic, "/status"), payload)
	token.Wait()
	c.must(token.Error())
}

// send publishes records of a site's agent. The stream has the site's name.
func (c centre) send(client mqtt.Client, site string, from, to int) {
	c.Helper()
	for seq := from; seq <= to; seq++ {
		c.publish(client, "windedge/"+site+"/T01/summary", fmt.Sprintf(
			`{"kind":"summary","site":%q,"agent":"box","stream":%[1]q,"seq":%d,"asset":"T01","start":"2026-01-05T10:20:00Z"}`, site, seq))
	}
}

func TestPeerHub(t *testing.T) {
	server := peertest.NewPostgres(t, peertest.NoSync)
	for name, test := range map[string]func(centre){
		"bad messages": testBadMessages, "acknowledges after the commit": testAcknowledgement,
		"back-pressure": testBackPressure, "sites": testSites, "refusals": testRefusals, "TLS": testTLS,
		"evicted": testEvicted, "dropped by the broker": testDropped, "no longer held": testNoLongerHeld,
	} {
		t.Run(name, func(t *testing.T) { test(centre{t, server.NewDatabase(t), peertest.NewMosquitto(t)}) })
	}
}

func testBadMessages(c centre) {
	hub, client := c.hub(), c.broker.Client(c)
	c.send(client, "north", 1, 2)
	for _, payload := range []string{"{", `{"x":"\u0000"}`, strings.Repeat("x", 20<<20)} {
		c.publish(client, "windedge/north/T01/summary", payload)
	}
	c.publish(client, "windedge/north", "")
	c.publish(client, "windedge/north/T01/spectrum",
		`{"kind":"spectrum","site":"north","agent":"box","stream":"north","seq":3,"start":"1970-01-01T00:00:00Z","hz":[1.5]}`)
	c.send(client, "north", 4, 4)
	c.db.Await(c, "SELECT seq, kind, record -> 'hz' FROM records ORDER BY 1", "1|summary|", "2|summary|", "3|spectrum|[1.5]", "4|summary|")

	status, out, _ := command(c, "status", "--config", os.DevNull, "--database", string(c.db), "--json")
	if !strings.Contains(out, `"set_aside":{"bad_json":1,"bad_topic":1,"bad_value":1,"oversize":1}`) || !strings.Contains(out, `"received":4,`) {
		c.Errorf("status %d: %s", status, out)
	}
	if state := hub.Stop(syscall.SIGTERM); !state.Success() || strings.Contains(hub.Output(), "no link") {
		c.Errorf("the hub lost its link, or did not stop in order: %v", state)
	}
}

func (c centre) failCommits(hub *peertest.Process) (mend func()) {
	hub.Await(c, "connected to the database")
	c.db.Query(c, `CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'the commit fails'; END $$;
		CREATE CONSTRAINT TRIGGER fail AFTER INSERT ON streams INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fail()`)
	return func() { c.db.Query(c, "DROP FUNCTION fail CASCADE") }
}

// A broker with no window fills the inbox. The hub then reads nothing, not even
// the answer to a ping, so its link ends with acknowledgements still owed.
func testBackPressure(c centre) {
	c.broker = peertest.NewMosquitto(c, "max_inflight_messages 0", "max_queued_messages 10000")
	hub := c.launch("keep_alive = '1s'\ntimeout = '1s'", "--client-id=slow")
	hub.Await(c, "subscribed")
	mend := c.failCommits(hub)
	c.send(c.broker.Client(c), "north", 1, 2500)
	c.broker.Await(c, "Client slow ")
	c.db.Expect(c, counts, "0|0|0")
	mend()
	c.db.Await(c, counts, "2500|2500|0")
}

// No agent is there to resend, so only the broker's session can save these records.
func testAcknowledgement(c centre) {
	hub, client := c.hub(), c.broker.Client(c)
	mend := c.failCommits(hub)
	c.send(client, "north", 1, 50)
	hub.Await(c, "the commit fails")
	hub.Stop(syscall.SIGKILL)
	c.send(client, "north", 51, 100)
	mend()
	c.hub()
	c.db.Await(c, "SELECT count(*), count(DISTINCT seq) FROM records", "100|100")
}

func testSites(c centre) {
	client := c.broker.Client(c)
	c.hub("--site", "north", "--site", "far east")
	c.hub("--site", "south")
	c.hub("--site", "south", "--client-id", "standby")
	for _, site := range []string{"west", "north", "south", "far east"} {
		c.send(client, site, 1, 30)
	}
	c.db.Await(c, "SELECT site, count(*), max(repeats) FROM records JOIN streams USING (site) GROUP BY 1 ORDER BY 1",
		"far east|30|0", "north|30|0", "south|30|30")
}

func testRefusals(c centre) {
	expect := func(verb, url string, status int, says string) {
		c.Helper()
		got, stdout, stderr := command(c, verb, "--config", os.DevNull, "--broker", c.broker.URL(), "--database", url)
		if out := stdout + stderr; got != status || !strings.Contains(out, says) || strings.Contains(out, peertest.Password) {
			c.Errorf("%s: status %d, want %d and %q:\n%s", verb, got, status, says, out)
		}
	}
	url := string(c.db)
	expect("run", strings.Replace(url, "@", "x@", 1), 1, "password authentication failed")
	expect("run", url+"x", 1, "does not exist")
	expect("status", url, 1, "no hub has used")
	c.db.Query(c, "CREATE TABLE events (); CREATE SCHEMA wind")
	expect("run", url, 1, "of its own")
	c.db.Expect(c, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'", "events")

	url += "?search_path=wind"
	expect("migrate", url, 0, "and had 0")
	expect("status", url, 0, "received")
	hub := c.hub("--database", url)
	hub.Await(c, "connected to the database")
	c.db.Query(c, "INSERT INTO wind.schema_versions VALUES (999)")
	hub.Await(c, "version 999, which is newer")
	for _, verb := range []string{"run", "migrate", "status"} {
		expect(verb, url, 1, "version 999, which is newer")
	}
}

func TestPeerUnit(t *testing.T) {
	c := centre{TB: t}
	unit, err := os.ReadFile("../../deploy/hub/windedge-hub.service")
	c.must(err)
	program, err := os.Executable()
	c.must(err)
	path := c.file("windedge-hub.service", strings.Replace(string(unit), "/usr/bin/windedge-hub", program, 1))
	if out, err := exec.Command("systemd-analyze", "verify", "--recursive-errors=no", path).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}
