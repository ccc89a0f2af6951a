package modbus

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"go.bug.st/serial"
)

// A serialPort has two descriptors. The library's sets the line up, but has no
// deadline for writes and no RS-485 mode, so ours does the rest.
type serialPort struct {
	*os.File
	setup serial.Port
}

func (p serialPort) Close() error { return errors.Join(p.setup.Close(), p.File.Close()) }

var parities = map[byte]serial.Parity{'N': serial.NoParity, 'E': serial.EvenParity, 'O': serial.OddParity}

func openSerial(path string, l line) (stream, error) {
	file, err := os.OpenFile(path, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, portError(bare(err))
	}
	setup, err := setUp(file, l)
	if err != nil {
		file.Close()
		return nil, err
	}
	return serialPort{file, setup}, nil
}

func setUp(file *os.File, l line) (serial.Port, error) {
	raw, err := file.SyscallConn()
	if err != nil || file.SetDeadline(time.Time{}) != nil {
		return nil, errors.New("not a serial port (the ports are listed in /dev/serial/by-id)")
	}
	raw.Control(func(fd uintptr) {
		// The library's exclusive mode does not stop root, and two readers of one
		// port would take each other's replies.
		if err = syscall.Flock(int(fd), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
			err = portError(err)
		} else if l.rs485 {
			err = enableRS485(fd)
		}
	})
	if err != nil {
		return nil, err
	}
	mode := serial.Mode{BaudRate: l.baud, DataBits: 8, Parity: parities[l.parity]}
	if l.stopBits == 2 {
		mode.StopBits = serial.TwoStopBits
	}
	port, err := serial.Open(file.Name(), &mode)
	if err != nil {
		return nil, fmt.Errorf("cannot set the port to %v: %w", l, err)
	}
	// Whatever is waiting was meant for the port's last user.
	if err := port.ResetInputBuffer(); err != nil {
		port.Close()
		return nil, portError(err)
	}
	return port, nil
}

func portError(err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return errors.New("no such port (is the adapter plugged in? Its name in /dev/serial/by-id stays the same when it returns)")
	case errors.Is(err, fs.ErrPermission):
		return errors.New("not allowed to open the port (add the user to its group, usually dialout)")
	case err == syscall.EBUSY || err == syscall.EWOULDBLOCK:
		return errors.New("the port is in use (by a running windedge, another program, or a source that gives it another name)")
	}
	return fmt.Errorf("cannot open the port: %w", err)
}
