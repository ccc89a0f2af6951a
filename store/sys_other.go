//go:build !linux

package store

// releasePages is left to the kernel on systems other than Linux.
func releasePages(uintptr, int64) {}
