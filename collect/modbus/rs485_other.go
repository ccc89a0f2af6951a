//go:build !linux

package modbus

import "errors"

func enableRS485(uintptr) error {
	return errors.New("RS-485 mode needs Linux (USB adapters switch by themselves: remove rs485)")
}
