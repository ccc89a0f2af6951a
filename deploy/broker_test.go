//go:build peers

package deploy_test

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/collect/modbus/modbustest"
)

// A secureBroker is Mosquitto with the shipped configuration, and with
// certificates made by the manual's commands.
type secureBroker struct {
	*process
	dir, port string
}

func startSecureBroker(t *testing.T) secureBroker {
	b := secureBroker{dir: t.TempDir(), port: freePort(t)}
	commands := regexp.MustCompile("(?s)```sh\n(openssl .*?)```").FindStringSubmatch(read(t, "../docs/installing.md"))
	if commands == nil {
		t.Fatal("installing.md has no commands to make certificates")
	}
	run(t, "env", "-C", b.dir, "sh", "-ec", commands[1])
	b.process = startMosquitto(t, edit(t, read(t, "mosquitto/windedge.conf"),
		"listener 8883", "listener "+b.port, "/etc/mosquitto/certs", b.dir, "/etc/mosquitto/windedge.acl", "mosquitto/windedge.acl"))
	return b
}

// as returns the flags of Mosquitto's clients for a user.
func (b secureBroker) as(user string) []string {
	return []string{"-p", b.port, "--cafile", b.dir + "/ca.pem", "--cert", b.dir + "/" + user + ".pem", "--key", b.dir + "/" + user + ".key"}
}

func (b secureBroker) publish(t *testing.T, user, topic, payload string) {
	t.Helper()
	run(t, append([]string{"mosquitto_pub", "-h", "127.0.0.1", "-q", "1", "-t", topic, "-m", payload}, b.as(user)...)...)
}

func TestPeerBrokerACL(t *testing.T) {
	t.Parallel()
	b := startSecureBroker(t)
	if _, err := try("mosquitto_pub", "-h", "127.0.0.1", "-p", b.port, "--cafile", b.dir+"/ca.pem", "-u", "hub", "-q", "1", "-t", "a", "-n"); err == nil {
		t.Error("a client without a certificate got in")
	}
	users := []string{"hub", "mast-01", "nacelle-01", "substation", "viewer"}
	// Each topic's writers, then who reads it besides the hub and the viewer.
	rights := map[string][]string{
		"T01/summary":       {"nacelle-01", "nacelle-01", "substation"},
		"T01/event":         {"nacelle-01 substation", "nacelle-01", "substation"},
		"M1/event":          {"mast-01", "mast-01"},
		"M1/summary":        {"mast-01", "mast-01", "substation"},
		"T02/report":        {"substation", "substation"},
		"farm/farm":         {"substation", "substation"},
		"nacelle-01/event":  {"nacelle-01", "nacelle-01"},
		"nacelle-01/status": {"nacelle-01"},
		"nacelle-01/resend": {"hub", "nacelle-01"},
	}
	subscribers, want := map[string]subscriber{}, map[string]string{}
	for _, user := range users {
		subscribers[user] = subscribe(t, b.process, user, b.as(user)...)
	}
	for _, topic := range slices.Sorted(maps.Keys(rights)) {
		for _, user := range users {
			b.publish(t, user, "windedge/demo/"+topic, user)
		}
		for _, reader := range append(rights[topic][1:], "hub", "viewer") {
			for writer := range strings.FieldsSeq(rights[topic][0]) {
				want[reader] += "windedge/demo/" + topic + " " + writer + "\n"
			}
		}
	}
	for user, s := range subscribers {
		last := "windedge/demo/" + user + "/resend"
		b.publish(t, "hub", last, user+" ends")
		s.await(t, user+" ends")
		got := regexp.MustCompile(`.* ends\n?`).ReplaceAllString(s.output(), "")
		if got != want[user] {
			t.Errorf("%s received\n%swant\n%s", user, got, want[user])
		}
	}
}

func TestPeerExamplesPublishThroughTheBroker(t *testing.T) {
	t.Parallel()
	b, daemon := startSecureBroker(t), hostDaemon(t)
	hub := subscribe(t, b.process, "hub", b.as("hub")...)
	modbus, opcua := startFarm(t)

	logger, err := modbustest.NewRTUServer("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer logger.Close()
	logger.SetInput(1, 0, 800, 600, 2700, 2650, 125, 9650, 700)
	port := t.TempDir() + "/tty"
	start(t, "socat", "-d", "-d", "pty,raw,echo=0,link="+port, "tcp:"+strings.TrimPrefix(logger.URL(), "modbus+rtutcp://")).await(t, "starting data transfer")

	for _, box := range []struct {
		file, agent string
		edits       []string
	}{
		{"nacelle.toml", "nacelle-01", []string{"127.0.0.1:5020", modbus}},
		{"substation.toml", "substation", []string{"127.0.0.1:5020", modbus, "127.0.0.1:4840", opcua}},
		{"mast.toml", "mast-01", []string{"/dev/ttyUSB0", port, `"even"`, `"none"`}}, // a pty has no parity
	} {
		dir := t.TempDir()
		run(t, "cp", "examples/curve.csv", "examples/turbines.csv", b.dir+"/ca.pem", dir)
		run(t, "cp", b.dir+"/"+box.agent+".pem", dir+"/agent.pem")
		run(t, "cp", b.dir+"/"+box.agent+".key", dir+"/agent.key")
		text := edit(t, read(t, "examples/"+box.file), append(box.edits, ":8883", ":"+b.port, "/var/lib/windedge", "data")...)
		write(t, dir+"/windedge.toml", text+"\n[compute]\nwindow = \"2s\"\n[http]\nlisten = \"\"\n")
		defer stopDaemon(t, start(t, daemon, "run", "-c", dir+"/windedge.toml"))
	}

	for _, id := range []string{"T01", "T02", "T03", "T04"} {
		hub.awaitTurbine(t, id, time.Time{})
	}
	eventually(t, "the substation has had the nacelle's summary", func() bool {
		return slices.ContainsFunc(hub.records(), func(m message) bool { return m.Kind == "farm" && m.Missing == nil })
	})
	hub.await(t, "windedge/demo/Grid/summary")
	hub.await(t, "windedge/demo/mast-01/status")
	var mast message
	eventually(t, "the mast's shear has come", func() bool {
		all := hub.records()
		i := slices.IndexFunc(all, func(m message) bool { return m.Shear != 0 })
		if i >= 0 {
			mast = all[i]
		}
		return i >= 0
	})
	if want := 0.20576; math.Abs(mast.Shear-want) > 1e-4 { // ln(8/6) / ln(85/21)
		t.Errorf("shear %g, want %g", mast.Shear, want)
	}

	b.publish(t, "hub", "windedge/demo/mast-01/resend", fmt.Sprintf(`{"stream":%q,"from":%d,"to":%[2]d}`, mast.Stream, mast.Seq))
	eventually(t, "the record has come again", func() bool {
		return len(slices.DeleteFunc(hub.records(), func(m message) bool { return m.Stream != mast.Stream || m.Seq != mast.Seq })) > 1
	})
	if strings.Contains(b.output(), "Denied") {
		t.Error("the ACL denied an agent something")
	}
}
