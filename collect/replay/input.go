package replay

import (
	"context"
	"fmt"
	"io"
	"os"

	"windedge/collect/replay/internal/spool"
	"windedge/collect/table"
)

// An input is a file that can be read more than once. A pipe is copied first.
type input struct {
	name  string
	size  int64
	piped bool
	copy  spool.Buffer
}

func newInput(ctx context.Context, name string, progress *meter) (*input, error) {
	in, f := &input{name: "standard input"}, os.Stdin
	if name != "-" {
		var err error
		if f, err = os.Open(name); err != nil {
			return nil, err
		}
		defer f.Close()
		info, err := f.Stat()
		switch in.name = name; {
		case err != nil:
			return nil, err
		case info.IsDir():
			return nil, fmt.Errorf("%s is a folder: name the files in it, as in %s/*.csv", name, name)
		case info.Mode().IsRegular():
			in.size = info.Size()
			return in, nil
		}
	}
	// What is no table is refused by its start, before a disk has been filled with it.
	src := &metered{ctx, f, progress}
	_, err := table.NewReader(in.name, io.TeeReader(src, &in.copy), table.Format{})
	if err == nil {
		_, err = io.Copy(&in.copy, src)
	}
	if err != nil {
		in.copy.Close()
		return nil, err
	}
	in.piped, in.size = true, in.copy.Size()
	return in, nil
}

// with calls use with a reader at the first row.
func (in *input) with(ctx context.Context, o Options, progress *meter, use func(*table.Reader) error) error {
	src := in.copy.Reader()
	if !in.piped {
		f, err := os.Open(in.name)
		if err != nil {
			return err
		}
		defer f.Close()
		src = f
	}
	format := table.Format{CodePage: o.CodePage}
	if o.Decimal != "" {
		format.Decimal = o.Decimal[0]
	}
	r, err := table.NewReader(in.name, &metered{ctx, src, progress}, format)
	if err != nil {
		return err
	}
	return use(r)
}

// A meter counts the bytes that have been read.
type meter struct {
	report      func(done, total int64)
	done, total int64
}

func (m *meter) start(files []*file) {
	m.done = 0
	for _, f := range files {
		m.total += f.size
	}
}

// metered reads until its context ends.
type metered struct {
	ctx context.Context
	src io.Reader
	*meter
}

func (m *metered) Read(p []byte) (int, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := m.src.Read(p)
	if m.done += int64(n); m.report != nil {
		m.report(m.done, m.total)
	}
	return n, err
}
