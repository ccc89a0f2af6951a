package opcua

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/gopcua/opcua/ua"
)

// maxIdentifier is the standard's limit on a string or opaque identifier.
const maxIdentifier = 4096

// A node is a node id as the user wrote it. Its namespace is known by URI or,
// when uri is empty, by index.
type node struct {
	uri   string
	index uint16
	in    func(namespace uint16) *ua.NodeID
}

var (
	identifierStart = regexp.MustCompile(`;[isgb]=`)
	guidForm        = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)
	uriEscapes      = strings.NewReplacer("%", "%25", ";", "%3B")
)

// parseNode reads the text form of OPC 10000-6, 5.3.1.10 and 5.3.1.11.
func parseNode(text string) (node, error) {
	var n node
	identifier := strings.TrimLeft(text, " \t")
	namespace := ""
	if at := identifierStart.FindStringIndex(identifier); at != nil && strings.HasPrefix(identifier, "ns") {
		namespace, identifier = identifier[:at[0]], identifier[at[0]+1:]
	}
	err := n.setNamespace(namespace)
	if err == nil {
		err = n.setIdentifier(identifier)
	}
	if err != nil {
		return node{}, fmt.Errorf("%.80q is not a node id: %w", text, err)
	}
	return n, nil
}

func (n *node) setNamespace(text string) error {
	switch key, value, _ := strings.Cut(text, "="); {
	case text == "":
	case key == "nsu" && value != "":
		n.uri = value
	case key == "ns":
		index, err := strconv.ParseUint(value, 10, 16)
		if err != nil {
			return errors.New("ns= takes a number up to 65535; a URI goes after nsu=")
		}
		n.index = uint16(index)
	default:
		return errors.New("the namespace is ns=<number> or nsu=<URI>")
	}
	return nil
}

func (n *node) setIdentifier(text string) error {
	switch kind, value, _ := strings.Cut(text, "="); kind {
	case "i":
		number, err := strconv.ParseUint(strings.TrimSpace(value), 10, 32)
		if err != nil {
			return errors.New("i= takes a number up to 4294967295; a name goes after s=")
		}
		n.in = func(ns uint16) *ua.NodeID { return ua.NewNumericNodeID(ns, uint32(number)) }
	case "s":
		if value == "" || len(value) > maxIdentifier {
			return fmt.Errorf("s= takes a name of 1 to %d bytes", maxIdentifier)
		}
		n.in = func(ns uint16) *ua.NodeID { return ua.NewStringNodeID(ns, value) }
	case "g":
		guid := strings.Trim(value, "{} ")
		if !guidForm.MatchString(guid) {
			return errors.New("g= takes a GUID such as 09087e75-8e5e-499b-954f-f2a9603db28a")
		}
		n.in = func(ns uint16) *ua.NodeID { return ua.NewGUIDNodeID(ns, guid) }
	case "b":
		opaque, err := base64.StdEncoding.DecodeString(strings.TrimSpace(value))
		if err != nil || len(opaque) == 0 || len(opaque) > maxIdentifier {
			return fmt.Errorf("b= takes 1 to %d bytes in base64", maxIdentifier)
		}
		n.in = func(ns uint16) *ua.NodeID { return ua.NewByteStringNodeID(ns, opaque) }
	default:
		return errors.New(`write it as "nsu=urn:wtg;s=Name", "ns=2;s=Name" or "ns=2;i=1001"`)
	}
	return nil
}

// findNamespace returns the index of a URI, given escaped or as it is.
func findNamespace(namespaces []string, uri string) (uint16, bool) {
	unescaped, err := url.PathUnescape(uri)
	if err != nil {
		unescaped = uri
	}
	for _, want := range []string{unescaped, uri} {
		for i, have := range namespaces {
			if have == want {
				return uint16(i), true
			}
		}
	}
	return 0, false
}

// formatNode returns the text that parseNode reads, with the namespace's URI
// where the server gives one.
func formatNode(id *ua.NodeID, namespaces []string) string {
	var prefix string
	switch index := int(id.Namespace()); {
	case index == 0:
	case index < len(namespaces) && namespaces[index] != "":
		prefix = "nsu=" + uriEscapes.Replace(namespaces[index]) + ";"
	default:
		prefix = fmt.Sprintf("ns=%d;", index)
	}
	switch id.Type() {
	case ua.NodeIDTypeString:
		return prefix + "s=" + id.StringID()
	case ua.NodeIDTypeGUID:
		return prefix + "g=" + id.StringID()
	case ua.NodeIDTypeByteString:
		return prefix + "b=" + id.StringID()
	}
	return fmt.Sprintf("%si=%d", prefix, id.IntID())
}
