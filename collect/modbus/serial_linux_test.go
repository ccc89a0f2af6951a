package modbus

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"windedge/collect/modbus/modbustest"
)

func init() { transports["serial"] = serveSerial }

func serveSerial(t testing.TB) rig {
	r, link := serveRTUOverTCP(t), filepath.Join(t.TempDir(), "port")
	plug(t, r.Server, link)
	r.url = "modbus+rtu://" + link + "?baud=115200"
	return r
}

// plug connects the server to a new pseudo-terminal at link. It returns a
// descriptor of the terminal.
func plug(t testing.TB, server *modbustest.Server, link string) (fd int, unplug func()) {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	master, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Skipf("no pseudo-terminals: %v", err)
	}
	must(unix.IoctlSetPointerInt(master, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(master, unix.TIOCGPTN)
	must(err)
	must(os.Symlink(fmt.Sprint("/dev/pts/", number), link))
	// Held open, so that the master outlives the source's reconnections.
	fd, err = unix.Open(link, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	must(err)
	t.Cleanup(func() { unix.Close(fd) })
	file := os.NewFile(uintptr(master), "ptmx")
	server.Serve(file)
	return fd, func() {
		must(os.Remove(link))
		must(file.Close())
	}
}

func TestSerialPortIsUnpluggedAndReturns(t *testing.T) {
	r, link := serveRTUOverTCP(t), filepath.Join(t.TempDir(), "port")
	r.SetHolding(1, 0, 0, 5)
	s := open(t, NewPool(), device("modbus+rtu://"+link, patient, holding(0, "uint32")))
	for range 3 {
		if err := s.poll(); err == nil || !strings.Contains(err.Error(), "/dev/serial/by-id") {
			t.Fatalf("unplugged: error %v", err)
		}
		_, unplug := plug(t, r.Server, link)
		s.expect(5)
		unplug()
	}
}

func TestSerialSettingsReachThePort(t *testing.T) {
	r, link := serveRTUOverTCP(t), filepath.Join(t.TempDir(), "port")
	r.SetHolding(1, 0, 5)
	fd, _ := plug(t, r.Server, link)
	d := device("modbus+rtu://"+link+"?baud=9600&parity=odd", patient, holding(0, ""))
	d.StopBits = 2
	open(t, NewPool(), d).expect(5)
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err != nil {
		t.Fatal(err)
	}
	// A pseudo-terminal clears PARENB, but keeps the rest.
	if got, want := settings.Cflag&(unix.CBAUD|unix.CSTOPB|unix.PARODD), uint32(unix.B9600|unix.CSTOPB|unix.PARODD); got != want {
		t.Errorf("flags %#o, want %#o", got, want)
	}
}

func TestSerialPortErrorsSayWhatToTry(t *testing.T) {
	busy := serveSerial(t)
	busy.SetHolding(1, 0, 5)
	open(t, NewPool(), device(busy.url, patient, holding(0, ""))).expect(5)
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for url, want := range map[string]string{
		busy.url:                           "the port is in use",
		serveSerial(t).url + "&rs485=true": "no RS-485 mode",
		"modbus+rtu://" + file:             "not a serial port",
	} {
		if err := open(t, NewPool(), device(url, patient, holding(0, ""))).poll(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %q", url, err, want)
		}
	}
}
