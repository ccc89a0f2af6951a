//go:build peers

package modbus

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// start runs a program until the test ends or stop is called.
func start(t *testing.T, cmd *exec.Cmd) (stop func()) {
	t.Helper()
	cmd.Stderr = os.Stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceFunc(func() {
		cmd.Process.Kill()
		cmd.Wait()
	})
	t.Cleanup(stop)
	return stop
}

func startScript(t *testing.T, args ...string) (line string, stop func()) {
	t.Helper()
	cmd := exec.Command("/usr/bin/python3", append([]string{"../../testdata/peers/pymodbus_server.py"}, args...)...)
	out, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	stop = start(t, cmd)
	if line, err = bufio.NewReader(out).ReadString('\n'); err != nil {
		t.Fatalf("pymodbus did not start: %v", err)
	}
	return strings.TrimSpace(line), stop
}

// startOnPty serves on a pair of pseudo-terminals in dir.
func startOnPty(t *testing.T, dir string, args ...string) (url string, unplug func()) {
	t.Helper()
	theirs, ours := filepath.Join(dir, "device"), filepath.Join(dir, "port")
	stopSocat := start(t, exec.Command("socat", "pty,raw,echo=0,link="+theirs, "pty,raw,echo=0,link="+ours))
	eventually(t, "socat", func() bool {
		_, err := os.Stat(ours)
		return err == nil
	})
	_, stopServer := startScript(t, append([]string{"--rtu", theirs}, args...)...)
	return "modbus+rtu://" + ours, func() {
		// The links go first, as the terminals' numbers may be given to others.
		os.Remove(theirs)
		os.Remove(ours)
		stopServer()
		stopSocat()
	}
}

func pymodbus(t *testing.T, transport string, args ...string) (url string) {
	t.Helper()
	if transport == "rtu" {
		url, _ = startOnPty(t, t.TempDir(), args...)
	} else {
		url, _ = startScript(t, append([]string{"--" + transport, "0"}, args...)...)
	}
	return url
}

func onEveryPeer(t *testing.T, args []string, test func(t *testing.T, url string)) {
	for _, transport := range []string{"tcp", "rtu", "rtutcp"} {
		t.Run(transport, func(t *testing.T) { test(t, pymodbus(t, transport, args...)) })
	}
}

func TestPeerEveryTypeInEveryOrder(t *testing.T) {
	args := []string{"1:coil:5:bit=1,0,0,0,0,0,0,0,0,1", "1:discrete:0:bit=0,1"}
	tags := []Tag{{Discrete: new(0)}, {Discrete: new(1)}}
	want := []float64{0, 1}
	for i, bit := range []float64{1, 0, 0, 0, 0, 0, 0, 0, 0, 1} {
		tags, want = append(tags, Tag{Coil: new(5 + i)}), append(want, bit)
	}
	address := 0
	for _, order := range []string{"ABCD", "CDAB", "BADC", "DCBA"} {
		for _, v := range []struct {
			typ       string
			registers int
			text      string
			value     float64
		}{
			{"int16", 1, "-1234", -1234},
			{"uint16", 1, "54321", 54321},
			{"int32", 2, "-123456789", -123456789},
			{"uint32", 2, "3123456789", 3123456789},
			{"int64", 4, "-1234567890123456", -1234567890123456},
			{"uint64", 4, "8234567890123456", 8234567890123456},
			{"float32", 2, "-1234.5677490234375", -1234.5677490234375},
			{"float64", 4, "7.123456789012345", 7.123456789012345},
		} {
			for _, table := range []string{"holding", "input"} {
				args = append(args, fmt.Sprintf("1:%s:%d:%s:%s=%s", table, address, v.typ, order, v.text))
			}
			tags = append(tags, Tag{Holding: new(address), Type: v.typ, Order: order}, Tag{Input: new(address), Type: v.typ, Order: order})
			want = append(want, v.value, v.value)
			address += v.registers
		}
	}
	onEveryPeer(t, args, func(t *testing.T, url string) {
		open(t, NewPool(), device(url, patient, tags...)).expect(want...)
	})
}

func TestPeerAddresses(t *testing.T) {
	args := []string{"1:holding:0:uint16=10,11", "1:holding:3:uint16=13", "1:holding:65534:uint16=1,2", "1:input:0:uint16=30"}
	onEveryPeer(t, args, func(t *testing.T, url string) {
		s := open(t, NewPool(), device(url, patient,
			Tag{Register: new(40001)}, holding(1, ""), holding(2, ""), holding(3, ""),
			holding(65534, "uint32"), holding(65535, ""), Tag{Register: new(300001)}, holding(40001, "")))
		for range 20 {
			s.expect(10, 11, nan, 13, 65538, 2, 30, nan)
		}
		if !errors.Is(s.Faults[2], illegalAddress) {
			t.Errorf("fault %v, want an illegal address", s.Faults[2])
		}
	})
}

func TestPeerLateReply(t *testing.T) {
	args := []string{"--late-reply", "1", "--late-by", "0.7", "1:holding:0:uint32=111", "1:holding:10:uint32=222"}
	onEveryPeer(t, args, func(t *testing.T, url string) {
		s := open(t, NewPool(), device(url, 200*time.Millisecond, holding(0, "uint32"), holding(10, "uint32")))
		if err := s.poll(); !errors.Is(err, errSilent) {
			t.Fatalf("error %v, want a timeout", err)
		}
		for range 10 {
			s.reach(111, 222)
		}
	})
}

func TestPeerSilentUnit(t *testing.T) {
	onEveryPeer(t, []string{"1:holding:0:uint16=1", "3:holding:0:uint16=3"}, func(t *testing.T, url string) {
		testSilentUnit(t, url, 2*time.Second)
	})
}

func TestPeerDeafDevice(t *testing.T) {
	for _, transport := range []string{"tcp", "rtutcp"} {
		t.Run(transport, func(t *testing.T) {
			values := []string{"1:holding:0:uint16=1", "1:holding:10:uint16=2"}
			url := pymodbus(t, transport, append(values, "--deaf-after-connect", "0.1", "--deaf-after-request", "0.1")...)
			d := device(url, patient, holding(0, ""), holding(10, ""))
			d.ConnectPause, d.RequestGap = time.Second, 100*time.Millisecond
			s := open(t, NewPool(), d)
			s.expect(1, 2)
			s.expect(1, 2)

			d = device(pymodbus(t, transport, append(values, "--deaf-after-connect", "60")...), hasty, holding(0, ""))
			if err := open(t, NewPool(), d).poll(); !errors.Is(err, errSilent) {
				t.Errorf("without a pause: error %v, want a timeout", err)
			}
		})
	}
}

func TestPeerSerialPortReturns(t *testing.T) {
	dir := t.TempDir()
	url, unplug := startOnPty(t, dir, "1:holding:0:uint32=1")
	s := open(t, NewPool(), device(url, patient, holding(0, "uint32")))
	s.expect(1)
	unplug()
	if err := s.poll(); err == nil || !strings.Contains(err.Error(), "plugged in") {
		t.Errorf("unplugged: error %v", err)
	}
	startOnPty(t, dir, "1:holding:0:uint32=2")
	s.expect(2)
}

func TestPeerReconnectsLeakNothing(t *testing.T) {
	onEveryPeer(t, []string{"1:holding:0:uint16=1"}, func(t *testing.T, url string) {
		s := open(t, NewPool(), device(url, patient, holding(0, "")))
		staysFlat(t, func() {
			s.expect(1)
			s.bus.drop(s.bus.conn, errHungUp)
		})
	})
}
