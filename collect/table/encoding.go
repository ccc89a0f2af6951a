package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	byteOrderMark   = "\uFEFF"
	defaultCodePage = "windows-1252"
)

var codePages = map[string]*charmap.Charmap{
	"windows-1250": charmap.Windows1250,
	"windows-1251": charmap.Windows1251,
	"windows-1252": charmap.Windows1252,
	"windows-1253": charmap.Windows1253,
	"windows-1254": charmap.Windows1254,
	"windows-1257": charmap.Windows1257,
	"cp437":        charmap.CodePage437,
	"cp850":        charmap.CodePage850,
	"macintosh":    charmap.Macintosh,
}

// CodePages returns the names that Format.CodePage can take.
func CodePages() []string { return slices.Sorted(maps.Keys(codePages)) }

// Text returns a small file's bytes as UTF-8 without a byte-order mark. What is
// neither UTF-8 nor UTF-16 is taken as Windows-1252.
func Text(b []byte) string {
	if enc := utf16Of(b); enc != nil {
		b, _ = enc.NewDecoder().Bytes(b) // it replaces what it cannot decode
	}
	return decode(bytes.TrimPrefix(b, []byte(byteOrderMark)), codePages[defaultCodePage])
}

// decode returns b if it is UTF-8, and else what it means in the code page. Of
// UTF-8 with a few stray bytes, only those are read by the page.
func decode(b []byte, page *charmap.Charmap) string {
	if utf8.Valid(b) {
		return string(b)
	}
	lead := 0 // of UTF-8's longer sequences over stray bytes
	for _, r := range string(b) {
		if r == utf8.RuneError {
			lead--
		} else if r >= utf8.RuneSelf {
			lead++
		}
	}
	var s strings.Builder
	for len(b) > 0 {
		r, size := utf8.DecodeRune(b)
		if lead <= 0 || size == 1 {
			r, size = page.DecodeByte(b[0]), 1
		}
		s.WriteRune(r)
		b = b[size:]
	}
	return s.String()
}

// utf16Of returns the kind of UTF-16 that a file starts with, or nil. Without a
// byte-order mark, UTF-16 shows in the zero byte of each ASCII character.
func utf16Of(b []byte) encoding.Encoding {
	b = b[:min(len(b), 512)]
	var zeros [2]int
	for i, c := range b {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(b, []byte("\xff\xfe")), zeros[1] > len(b)/4 && zeros[0] < zeros[1]/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(b, []byte("\xfe\xff")), zeros[0] > len(b)/4 && zeros[1] < zeros[0]/4:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// binaryFormats are files that get mistaken for tables, by their first bytes.
var binaryFormats = map[string]string{
	"PK\x03\x04":       "a spreadsheet or zip archive: save or unpack it as CSV",
	"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
	"PAR1\x15":         "a Parquet file: export it as CSV",
	"\x89HDF":          "an HDF5 file: export it as CSV",
	"%PDF":             "a PDF document, not a table",
	"\xfd7zXZ":         "compressed with xz: unpack it first",
	"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it first",
}

// unwrap removes gzip, UTF-16 and a byte-order mark, and names the encoding.
func unwrap(src io.Reader) (text io.Reader, name string, err error) {
	in := bufio.NewReader(src)
	start, err := in.Peek(512)
	if bytes.HasPrefix(start, []byte("\x1f\x8b")) {
		z, zerr := gzip.NewReader(in)
		if zerr != nil {
			return nil, "", zerr
		}
		in = bufio.NewReader(z)
		start, err = in.Peek(512)
	}
	if err != nil && err != io.EOF {
		return nil, "", err
	}
	for magic, what := range binaryFormats {
		if bytes.HasPrefix(start, []byte(magic)) {
			return nil, "", errors.New("this is " + what)
		}
	}
	if enc := utf16Of(start); enc != nil {
		return enc.NewDecoder().Reader(in), "UTF-16", nil
	}
	if bytes.HasPrefix(start, []byte(byteOrderMark)) {
		_, err = in.Discard(len(byteOrderMark))
		return in, "UTF-8", err
	}
	return in, "UTF-8", nil
}

// readFailure words an error from the file or its decompression.
func readFailure(err error) string {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, gzip.ErrChecksum) {
		return fmt.Sprintf("the compressed file is cut short or damaged (%v): copy it again", err)
	}
	return err.Error()
}
