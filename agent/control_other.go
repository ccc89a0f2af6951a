//go:build !linux

package agent

import (
	"net"
	"os"
	"path/filepath"
)

// controlAddress is in the user's temporary folder, as a socket's path must be short.
func controlAddress(dir string) string { return filepath.Join(os.TempDir(), controlName(dir)) }

func listenControl(dir string) (net.Listener, error) {
	path := controlAddress(dir)
	os.Remove(path) // left by an agent that was killed; the store's lock keeps a live one out
	l, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	return l, os.Chmod(path, 0o600)
}
