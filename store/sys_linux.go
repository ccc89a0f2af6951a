package store

import "syscall"

// releasePages takes the pages of a file's mapping out of the resident set.
// They stay in the kernel's cache, and a failure costs only memory.
func releasePages(address uintptr, size int64) {
	syscall.Syscall(syscall.SYS_MADVISE, address, uintptr(size), syscall.MADV_DONTNEED)
}
