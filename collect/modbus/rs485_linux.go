package modbus

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// rs485Config is the kernel's struct serial_rs485.
type rs485Config struct {
	flags uint32
	_     [7]uint32
}

const (
	rs485Enabled      = 1 << 0
	rs485RTSOnSend    = 1 << 1
	rs485RTSAfterSend = 1 << 2
)

// enableRS485 has the driver turn the transmitter on for each request. It keeps
// the polarity and the delays that the board's device tree has set.
func enableRS485(fd uintptr) error {
	var config rs485Config
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, unix.TIOCGRS485, uintptr(unsafe.Pointer(&config)))
	if errno == 0 {
		config.flags |= rs485Enabled
		if config.flags&(rs485RTSOnSend|rs485RTSAfterSend) == 0 {
			config.flags |= rs485RTSOnSend
		}
		_, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, unix.TIOCSRS485, uintptr(unsafe.Pointer(&config)))
	}
	if errno != 0 {
		return fmt.Errorf("the port has no RS-485 mode: %w (USB adapters switch by themselves: remove rs485)", errno)
	}
	return nil
}
