// Package spool holds and sorts more data than should be kept in memory.
package spool

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// memoryLimit is how much a Buffer, or a Sorter's open chunk, keeps in memory.
const memoryLimit = 4 << 20

// A Buffer keeps what is written to it: at first in memory, then in a temporary
// file that has no name, so that nothing is left behind however the process ends.
type Buffer struct {
	memory []byte
	file   *os.File
	size   int64
}

func (b *Buffer) Write(p []byte) (int, error) {
	if err := b.write(p); err != nil {
		return 0, fmt.Errorf("write a temporary file (set TMPDIR to a folder with room): %w", err)
	}
	b.size += int64(len(p))
	return len(p), nil
}

func (b *Buffer) write(p []byte) (err error) {
	if b.file == nil {
		if len(b.memory)+len(p) <= memoryLimit*3/4 {
			b.memory = append(b.memory, p...)
			return nil
		}
		if b.file, err = os.CreateTemp("", "windedge-"); err != nil {
			return err
		}
		if err := os.Remove(b.file.Name()); err != nil {
			return err
		}
		if _, err := b.file.Write(b.memory); err != nil {
			return err
		}
		b.memory = nil
	}
	_, err = b.file.Write(p)
	return err
}

// Reader reads what has been written so far.
func (b *Buffer) Reader() io.Reader { return b.section(0, b.size) }

func (b *Buffer) section(from, to int64) io.Reader {
	if b.file == nil {
		return bytes.NewReader(b.memory[from:to])
	}
	return io.NewSectionReader(b.file, from, to-from)
}

// Close empties the buffer.
func (b *Buffer) Close() {
	if b.file != nil {
		b.file.Close()
	}
	*b = Buffer{}
}

// Size returns how many bytes have been written.
func (b *Buffer) Size() int64 { return b.size }
