package modbus

import (
	"encoding/hex"
	"strings"
	"testing"
)

func decodeHex(t *testing.T, tag Tag, o Options, text string) (float64, error) {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	tag.Holding = new(0)
	p := tag.point(o, func(key, problem string) { t.Errorf("%s: %s", key, problem) })
	return p.decode(data)
}

func TestEveryTypeInEveryOrder(t *testing.T) {
	for _, tt := range []struct {
		typ                    string
		want                   float64
		abcd, cdab, badc, dcba string
	}{
		{"uint16", 54321, "D431", "D431", "31D4", "31D4"},
		{"int16", -1234, "FB2E", "FB2E", "2EFB", "2EFB"},
		{"uint32", 0xF1234567, "F123 4567", "4567 F123", "23F1 6745", "6745 23F1"},
		{"int32", -123456789, "F8A4 32EB", "32EB F8A4", "A4F8 EB32", "EB32 A4F8"},
		{"float32", 123456, "47F1 2000", "2000 47F1", "F147 0020", "0020 F147"},
		{"uint64", 0xF123456789ABC800, "F123 4567 89AB C800", "C800 89AB 4567 F123", "23F1 6745 AB89 00C8", "00C8 AB89 6745 23F1"},
		{"int64", -0x0001020304050607, "FFFE FDFC FBFA F9F9", "F9F9 FBFA FDFC FFFE", "FEFF FCFD FAFB F9F9", "F9F9 FAFB FCFD FEFF"},
		{"float64", 3.141592653589793, "4009 21FB 5444 2D18", "2D18 5444 21FB 4009", "0940 FB21 4454 182D", "182D 4454 FB21 0940"},
		{"bool", 1, "0200", "0200", "0002", "0002"},
	} {
		for order, text := range map[string]string{"": tt.abcd, "ABCD": tt.abcd, "cdab": tt.cdab, "BADC": tt.badc, "DCBA": tt.dcba} {
			if got, err := decodeHex(t, Tag{Type: tt.typ, Order: order}, Options{}, text); got != tt.want || err != nil {
				t.Errorf("%s %s of %s = %v, %v; want %v", tt.typ, order, text, got, err, tt.want)
			}
		}
	}
}

func TestTagOrderOverridesTheSource(t *testing.T) {
	for order, want := range map[string]float64{"": 0x20001, "ABCD": 0x10002} {
		if got, _ := decodeHex(t, Tag{Type: "UDINT", Order: order}, Options{ByteOrder: "CDAB"}, "0001 0002"); got != want {
			t.Errorf("order %q: %v, want %v", order, got, want)
		}
	}
}

func TestBitsAndMarkers(t *testing.T) {
	for _, tt := range []struct {
		tag     Tag
		text    string
		want    float64
		wantErr error
	}{
		{Tag{Bit: new(0)}, "8001", 1, nil},
		{Tag{Bit: new(1)}, "8001", 0, nil},
		{Tag{Bit: new(15), Type: "bool"}, "8001", 1, nil},
		{Tag{Bit: new(17), Type: "uint32", Order: "CDAB"}, "0000 0002", 1, nil},
		{Tag{Bit: new(3), Missing: []float64{0xFFFF}}, "FFFF", 0, errMissing},
		{Tag{Type: "int16"}, "7FFF", 32767, nil},
		{Tag{Type: "int16", Missing: []float64{0x7FFF}}, "7FFF", 0, errMissing},
		{Tag{Type: "int16", Missing: []float64{0x7FFF}}, "7FFE", 32766, nil},
		{Tag{Type: "int16", Missing: []float64{0x7FFF, 0x8000}}, "8000", 0, errMissing},
		{Tag{Type: "int16", Missing: []float64{-32768}}, "8000", 0, errMissing},
		{Tag{Type: "uint16", Missing: []float64{-1}}, "FFFF", 0, errMissing},
		{Tag{Type: "int32", Missing: []float64{0xFFFF}}, "FFFF FFFF", -1, nil},
		{Tag{Type: "int32", Order: "CDAB", Missing: []float64{0x7FFFFFFF}}, "FFFF 7FFF", 0, errMissing},
		{Tag{Type: "int64", Missing: []float64{0x7FFFFFFFFFFFFFFF}}, "7FFF FFFF FFFF FFFF", 0, errMissing},
		{Tag{Type: "uint64", Missing: []float64{-1}}, "FFFF FFFF FFFF FFFF", 0, errMissing},
		{Tag{Type: "float32", Missing: []float64{-999.9}}, "C479 F99A", 0, errMissing},
		{Tag{Type: "float32", Missing: []float64{0x7F7FFFFF}}, "7F7F FFFF", 0, errMissing},
		{Tag{Type: "float32"}, "7FC0 0000", 0, errNotFinite},
		{Tag{Type: "float64"}, "FFF0 0000 0000 0000", 0, errNotFinite},
	} {
		if got, err := decodeHex(t, tt.tag, Options{}, tt.text); got != tt.want || err != tt.wantErr {
			t.Errorf("%+v of %s = %v, %v; want %v, %v", tt.tag, tt.text, got, err, tt.want, tt.wantErr)
		}
	}
}
