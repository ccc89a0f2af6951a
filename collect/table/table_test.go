package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"
)

func read(t *testing.T, text string) (*Table, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "t.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadFile(path)
}

func wide(s string, bigEndian bool) string {
	var b []byte
	for _, u := range utf16.Encode([]rune(s)) {
		if bigEndian {
			u = u<<8 | u>>8
		}
		b = append(b, byte(u), byte(u>>8))
	}
	return string(b)
}

func zipped(s string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	io.WriteString(z, s)
	z.Close()
	return b.String()
}

// describe gives a table as its keys and units, then its numbers and texts.
func describe(tab *Table) string {
	var out []string
	for _, c := range tab.Columns {
		if c.Name != "" {
			out = append(out, c.Key+":"+c.Unit)
		}
	}
	for _, row := range tab.Rows {
		for i, cell := range row.Cells {
			if v, err := tab.Number(cell); err != nil {
				out = append(out, cell)
			} else if tab.Columns[i].Name != "" {
				out = append(out, fmt.Sprint(v))
			}
		}
	}
	return strings.Join(out, " ")
}

func TestVariantsReadAsTheCleanFile(t *testing.T) {
	const clean = "Name,Power (kW),Temp [°C]\nSüd,1234.5,-3\nT2,80,4.25\n"
	const want = "name: power:kW temp:°C Süd 1234.5 -3 T2 80 4.25"
	rows := clean[strings.Index(clean, "\n")+1:]
	for name, text := range map[string]string{
		"clean":              clean,
		"gzip":               zipped(clean),
		"BOM":                "\uFEFF" + clean,
		"UTF-16":             wide("\uFEFF"+clean, false),
		"UTF-16 BE":          wide("\uFEFF"+clean, true),
		"UTF-16 without BOM": wide(clean, false),
		"UTF-16 in gzip":     zipped(wide(clean, true)),
		"Windows-1252":       strings.NewReplacer("°", "\xb0", "ü", "\xfc").Replace(clean),
		"CRLF":               strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                 strings.ReplaceAll(clean, "\n", "\r"),
		"no last line end":   strings.TrimSpace(clean),
		"tabs":               strings.ReplaceAll(clean, ",", "\t"),
		"bars":               strings.ReplaceAll(clean, ",", "|"),
		"padding":            strings.ReplaceAll(clean, ",", " ,  "),
		"trailing separator": strings.ReplaceAll(clean, "\n", ",\n"),
		"sep line":           "sep=;\n" + strings.ReplaceAll(clean, ",", ";"),
		"decimal commas":     "Site A, north, 2020\nName;Power (kW);Temp [°C]\nSüd;1.234,5;-3\nT2;80;4,25\n",
		"quoted commas":      "Name,Power (kW),Temp [°C]\n\"Süd\",\"1 234,5\",−3\nT2, \"80\" ,\"4,25\"\n",
		"thousands":          "Name,Power (kW),Temp [°C]\nSüd,\"1,234.5\",(3)\nT2,8e1,4.25\n",
		"titles":             "Report,,\nMade,2020-01-01,\nBy,us,\n,,\n" + clean,
		"long title":         "One, two, three, four\n" + clean,
		"comments":           "# a, b, c, \"d\n" + strings.Replace(clean, "\nT2", "\n# x,y,z\nT2", 1),
		"commented header":   "# Turbine: 1\n#\n# " + clean,
		"units row":          "Name,Power,Temp\n,kW,[°C]\n" + rows,
		"group row":          "Asset,Measured,Measured\n" + clean,
		"empty rows":         "\n" + strings.ReplaceAll(clean, "\n", "\n,,\n  \n"),
		"header again":       strings.Replace(clean, "T2", "Name,Power (kW),Temp [°C]\nT2", 1),
		"code fence":         "```csv\n" + clean + "```\n",
		"Campbell logger":    "TOA5,mast,CR1000,1234,os,program,99,table\nName,Power,Temp\n,kW,°C\n,Avg,Avg\n" + rows,
	} {
		if tab, err := read(t, text); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := describe(tab); got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

func TestShapes(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"signal,node\npower,ns=2;s=W\npitch,ns=2;s=P\n", "signal: node: power ns=2;s=W pitch ns=2;s=P"},
		{"signal,address,unit,note\npower,1,kW\npitch,2", "signal: address: unit: note: power 1 kW NaN pitch 2 NaN NaN"},
		{"V,P\n4,64\n5,159\n", "v: p: 4 64 5 159"},
		{"Curve\nV,P\n4,64\n", "v: p: 4 64"},
		{"Site,North\nYear,2020\nV,P\nm/s,kW\n4,64\n5,159\n", "v:m/s p:kW 4 64 5 159"},
		{"id\nA\nB\n", "id: A B"},
		{"id,x\n#1,5\n#2,n/a\n", "id: x: #1 5 #2 NaN"},
		{"#,id\n1,A\n", "id: A"},
		{"v;p\n9;980\n10;1.230\n", "v: p: 9 980 10 1230"},
		{"v,p\n9,980\n10,\"1,230\"\n", "v: p: 9 980 10 1230"},
		{"id;p\nA;2.050\n", "id: p: A 2.050"},
		{"id,note\n1,\"a \"\"b\"\",\nc\"\n2,\"stray\n3,x\n", "id: note: 1 a \"b\",\nc 2 \"stray 3 x"},
		{",A,,B,\nt,p,v,p,v\n1,2,3,4,5\n", "t: ap: av: bp: bv: 1 2 3 4 5"},
		{"Angle (pitch) A,Power (kW) max\n1,2\n", "anglepitcha: powermax:kW 1 2"},
	} {
		if tab, err := read(t, c.text); err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if got := describe(tab); got != c.want {
			t.Errorf("%q:\n got %q\nwant %q", c.text, got, c.want)
		}
	}
}

func TestLinesAreCountedAsAnEditorDoes(t *testing.T) {
	tab, err := read(t, "sep=,\r\n# note\r\na,b\r\n\r\n1,\"x\r\ny\"\r\n2,z\r\n")
	if err != nil {
		t.Fatal(err)
	}
	if tab.HeaderLine != 3 || tab.Rows[0].Line != 5 || tab.Rows[1].Line != 7 || tab.Comments[0] != "note" {
		t.Errorf("got %+v", tab)
	}
}

func TestRefusals(t *testing.T) {
	long := zipped("a,b\n" + strings.Repeat("1,2\n", 1000))
	for text, want := range map[string]string{
		"":                      "empty",
		"4,64\n5,159\n":         ":1: there is no header",
		"v,p\n4,64\n4,5,70,5\n": ":3: this row does not have the header's 2 cells",
		"t,a,b\n2020-01-01 00:00,1,2\n2020-01-01 00:10,1": ":3: this row",
		"PK\x03\x04....":             "spreadsheet",
		long[:len(long)-9]:           "cut short",
		strings.Repeat("x", 3<<20):   "longer than 1 MiB",
		strings.Repeat("x,", 20_000): "more than 16384 columns",
	} {
		_, err := read(t, text)
		if e := (*Error)(nil); !errors.As(err, &e) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", text, err, want)
		}
	}
}

func TestWhatIsNotANumber(t *testing.T) {
	for _, mark := range []byte{0, '.', ','} {
		for _, cell := range []string{"inf", "0x10", "1_000", "about 5", "5 kW", "1.2.3", "1,23,4", "1 2", ".", "--5", "1e999", "06.05.2009", "12:30"} {
			n := numbers{mark, true}
			if v, err := n.parse([]byte(cell)); err != errNotNumber {
				t.Errorf("%q with mark %q: got %v, %v", cell, mark, v, err)
			}
		}
	}
}

func TestNumbersAreRoundedAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		text := strconv.FormatFloat(random.NormFloat64()*math.Pow(10, float64(random.IntN(12)-4)), 'f', random.IntN(20), 64)
		want, _ := strconv.ParseFloat(text, 64)
		for _, mark := range []byte{'.', ','} {
			n := numbers{mark: mark}
			if got, err := n.parse([]byte(strings.Replace(text, ".", string(mark), 1))); got != want || err != nil {
				t.Fatalf("%s with mark %q: got %v, %v", text, mark, got, err)
			}
		}
	}
}

func TestLongFileArrivingInPieces(t *testing.T) {
	const rows = 300_000
	var b strings.Builder
	b.WriteString("n,text\r\n")
	for i := range rows {
		fmt.Fprintf(&b, "%d,\"a,b\"%s", i, []string{"\r\n", "\r", "\n"}[i%3])
	}
	r, err := NewReader("t", iotest.HalfReader(strings.NewReader(b.String())), Format{})
	if err != nil {
		t.Fatal(err)
	}
	for i := range rows {
		if cells, err := r.Next(); err != nil || string(cells[0]) != strconv.Itoa(i) || string(cells[1]) != "a,b" || r.Line() != i+2 {
			t.Fatalf("row %d: got %q, %v on line %d", i, cells, err, r.Line())
		}
	}
	if _, err := r.Next(); err != io.EOF {
		t.Errorf("got %v at the end", err)
	}
}

func TestText(t *testing.T) {
	for _, b := range []string{"a = \"é\"\n", "\uFEFFa = \"é\"\n", "a = \"\xe9\"\n", wide("\uFEFFa = \"é\"\n", false), wide("a = \"é\"\n", true)} {
		if got := Text([]byte(b)); got != "a = \"é\"\n" {
			t.Errorf("%q: got %q", b, got)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{"a,b\n1,2\n", "sep=;\n# c\na;b (kW)\n;m/s\n\"1,5\";1.234\r", wide("a\tb\n1\t2", false), ",A,,B\nt,p,v,p\n1,\"2\"\"\n\",(3),4-"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		r, err := NewReader("t", bytes.NewReader(b), Format{})
		for line := 0; err == nil || err == ErrRagged; line = r.Line() {
			var cells [][]byte
			if cells, err = r.Next(); err == nil && (len(cells) != len(r.Columns) || r.Line() <= line) {
				t.Fatalf("%d cells for %d columns on line %d after %d", len(cells), len(r.Columns), r.Line(), line)
			}
			for _, cell := range cells {
				if v, err := r.Number(cell); math.IsInf(v, 0) || err != nil && !math.IsNaN(v) {
					t.Fatalf("%q: got %v, %v", cell, v, err)
				}
			}
		}
		if e := (*Error)(nil); err != io.EOF && !errors.As(err, &e) {
			t.Fatal(err)
		}
	})
}

func TestAStrayByteDoesNotSpoilUTF8(t *testing.T) {
	if got := Text([]byte("Fénä Si\xe7")); got != "Fénä Siç" {
		t.Error(got)
	}
}
