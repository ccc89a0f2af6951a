package opcua

import (
	"bytes"
	"strings"
	"testing"
)

var someNamespaces = []string{"http://opcfoundation.org/UA/", "urn:server", "urn:wtg", "urn:a;b=c", "urn:100%", "urn:a%20b"}

// nodeIDs gives each text's binary encoding (OPC 10000-6, 5.2.2.9).
var nodeIDs = map[string]string{
	"i=2253":                               "\x02\x00\x00\xcd\x08\x00\x00",
	" ns=2;i=4294967295 ":                  "\x02\x02\x00\xff\xff\xff\xff",
	"ns=1;s=V40;0;3":                       "\x03\x01\x00\x07\x00\x00\x00V40;0;3",
	"s=a;i=1":                              "\x03\x00\x00\x05\x00\x00\x00a;i=1",
	`ns=3;s="DB".水=1`:                      "\x03\x03\x00\x0a\x00\x00\x00\"DB\".水=1",
	"ns=65535;b=AQID/w==":                  "\x05\xff\xff\x04\x00\x00\x00\x01\x02\x03\xff",
	"nsu=urn:wtg;s=W;s=X":                  "\x03\x02\x00\x05\x00\x00\x00W;s=X",
	"nsu=http://opcfoundation.org/UA/;i=1": "\x02\x00\x00\x01\x00\x00\x00",
	"nsu=urn:a%3Bb=c;i=1":                  "\x02\x03\x00\x01\x00\x00\x00",
	"nsu=urn:100%;i=1":                     "\x02\x04\x00\x01\x00\x00\x00",
	"nsu=urn:a%20b;i=1":                    "\x02\x05\x00\x01\x00\x00\x00",

	"ns=4;g=72962B91-FA75-4ae6-8D28-B404DC7DAF63": "\x04\x04\x00\x91\x2b\x96\x72\x75\xfa\xe6\x4a\x8d\x28\xb4\x04\xdc\x7d\xaf\x63",
	"g={00000001-0002-0003-0004-000000000005}":    "\x04\x00\x00\x01\x00\x00\x00\x02\x00\x03\x00\x00\x04\x00\x00\x00\x00\x00\x05",
}

// encodeNode returns a node's encoding and the text that browse would show, or
// nothing if its namespace is not known.
func encodeNode(t *testing.T, text string) (encoded []byte, formatted string) {
	t.Helper()
	if _, err := parseNode(text); err != nil {
		t.Fatal(err)
	}
	it := newItem(0, Tag{Node: text})
	if it.bind(someNamespaces); it.unbound != nil {
		return nil, ""
	}
	encoded, err := it.id.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return encoded, formatNode(it.id, someNamespaces)
}

func TestEveryFormOfNodeIDParses(t *testing.T) {
	for text, want := range nodeIDs {
		if got, _ := encodeNode(t, text); string(got) != want {
			t.Errorf("%s: got % x, want % x", text, got, want)
		}
	}
}

func TestWhatIsNotANodeIDIsRefused(t *testing.T) {
	for _, text := range []string{
		"", "foo", "2253", "ns=2", "ns=2;", "ns=2;WMET", "ns=2;s=", "ns=2,s=a", "ns=;i=1", "ns=-1;i=1", "ns=65536;i=1", "ns=urn:wtg;s=a",
		"nsu=;s=a", "nsx=1;i=1", "i=", "i=-1", "i=4294967296", "i=0x10", "g=1234", "b=!!", "b=", "svr=1;ns=1;i=1", "s=" + strings.Repeat("a", 4097),
	} {
		if _, err := parseNode(text); err == nil || len(err.Error()) > 200 {
			t.Errorf("%.40q: got %v", text, err)
		}
	}
}

// FuzzParseNode checks that what parses is shown in a form that means the same.
func FuzzParseNode(f *testing.F) {
	for text := range nodeIDs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := parseNode(text); err != nil {
			return
		}
		first, shown := encodeNode(t, text)
		if first == nil {
			return
		}
		if second, _ := encodeNode(t, shown); !bytes.Equal(first, second) {
			t.Errorf("%q is shown as %q, which is another node", text, shown)
		}
	})
}
