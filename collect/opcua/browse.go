package opcua

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"windedge/collect/opcua/internal/channel"
)

const (
	browseBatch = 50  // nodes in one request
	browsePage  = 500 // references of one node in one answer

	// A search also ends after this many references for each variable that it
	// may list, so that a server of endless folders cannot hold it.
	referencesPerVariable = 20
)

// An Endpoint is one way of connecting to a server. Like all that browsing
// returns, its text is safe to print.
type Endpoint struct {
	Mode, Policy string   // as security_mode and security_policy take them
	Logins       []string // "anonymous", "username", "certificate"
	Fingerprint  string   // SHA-256 of the server's certificate; "" if it has none
}

// Endpoints lists a server's endpoints, which takes no login.
func Endpoints(ctx context.Context, d Device) ([]Endpoint, error) {
	ch, descriptions, err := discover(ctx, d)
	if err != nil {
		return nil, err
	}
	ch.Close()
	var endpoints []Endpoint
	for _, description := range descriptions {
		e := Endpoint{Mode: modes[description.SecurityMode], Policy: printable(policyName(description.SecurityPolicyURI))}
		for _, token := range description.UserIdentityTokens {
			e.Logins = append(e.Logins, loginName(token.TokenType))
		}
		slices.Sort(e.Logins)
		e.Logins = slices.Compact(e.Logins)
		if len(description.ServerCertificate) > 0 {
			e.Fingerprint = fingerprint(leaf(description.ServerCertificate))
		}
		// A server repeats its endpoints for each of its addresses.
		if !slices.ContainsFunc(endpoints, func(other Endpoint) bool { return reflect.DeepEqual(e, other) }) {
			endpoints = append(endpoints, e)
		}
	}
	return endpoints, nil
}

// A Scope bounds a search of a server's address space.
type Scope struct {
	Root      string // a node id; "" is the Objects folder
	Depth     int    // levels below the root
	Variables int
}

// A Listing is the variables that a search found, in the server's order.
type Listing struct {
	Variables        []Variable
	TooDeep, TooMany bool // there is more beyond the scope's depth, or its count
	Closed           int  // nodes that the server would not open
}

// A Variable is a node that has a value.
type Variable struct {
	Path  string // browse names from the root, joined by slashes
	Node  string // its id, by namespace URI
	Type  string // such as "Float" or "Int16[3]"; "" if it has no value
	Value string // or why there is none
	Unit  string // its engineering unit, if the server gives one

	node    string // Node, with whatever characters the server has in it
	reading reading
}

// An entry is a node that a search has reached.
type entry struct {
	id       *ua.NodeID
	path     string
	depth    int
	variable bool
	unit     *ua.NodeID // its EngineeringUnits property
	children []*entry
}

// A search walks the address space breadth first, so that a limit cuts off the
// deepest nodes.
type search struct {
	Listing
	session    *session
	scope      Scope
	seen       map[string]bool
	next       []*entry // the level below the one being opened
	variables  int
	references int
}

// Browse lists a server's variables, with the device's security and login. It
// leaves out the standard's own nodes, unless the root is one below Objects.
func Browse(ctx context.Context, d Device, scope Scope) (Listing, error) {
	if scope.Root == "" {
		scope.Root = fmt.Sprintf("i=%d", id.ObjectsFolder)
	}
	if _, err := parseNode(scope.Root); err != nil {
		return Listing{}, err
	}
	session, err := openSession(ctx, d, new(ticket))
	if err != nil {
		return Listing{}, err
	}
	defer session.close()
	start := newItem(0, Tag{Node: scope.Root})
	if start.bind(session.namespaces); start.unbound != nil {
		return Listing{}, start.unbound
	}
	root := &entry{id: start.id}
	s := &search{session: session, scope: scope, seen: map[string]bool{root.id.String(): true}, next: []*entry{root}}
	for limit := d.limit(browseBatch); len(s.next) > 0; {
		level := s.next
		s.next = nil
		if err := inBatches(level, &limit, func(part []*entry) error { return s.open(ctx, part) }); err != nil {
			return Listing{}, fmt.Errorf("browse: %w", err)
		}
	}
	s.Variables, err = describe(ctx, session, d.limit(session.maxRead), root.variablesBelow(nil))
	return s.Listing, err
}

// open finds the children of some entries.
func (s *search) open(ctx context.Context, entries []*entry) error {
	if s.exhausted() {
		return nil
	}
	req := &ua.BrowseRequest{View: &ua.ViewDescription{ViewID: ua.NewTwoByteNodeID(0)}, RequestedMaxReferencesPerNode: browsePage}
	for _, e := range entries {
		req.NodesToBrowse = append(req.NodesToBrowse, &ua.BrowseDescription{
			NodeID:          e.id,
			BrowseDirection: ua.BrowseDirectionForward,
			ReferenceTypeID: ua.NewNumericNodeID(0, id.HierarchicalReferences),
			IncludeSubtypes: true,
			NodeClassMask:   uint32(ua.NodeClassObject | ua.NodeClassVariable),
			ResultMask:      uint32(ua.BrowseResultMaskAll),
		})
	}
	resp, err := ask[ua.BrowseResponse](ctx, s.session.caller, req)
	if err != nil {
		return err
	}
	if len(resp.Results) != len(entries) {
		return channel.ErrMalformed
	}
	var again []*entry
	for i, result := range resp.Results {
		if result.StatusCode == ua.StatusBadNoContinuationPoints && len(entries) > 1 {
			again = append(again, entries[i])
		} else if err := s.readPages(ctx, entries[i], result); err != nil {
			return err
		}
	}
	alone := 1
	return inBatches(again, &alone, func(one []*entry) error { return s.open(ctx, one) })
}

// readPages takes a node's first page of references and fetches the rest.
func (s *search) readPages(ctx context.Context, parent *entry, page *ua.BrowseResult) error {
	for {
		if !channel.Good(page.StatusCode) && parent.depth == 0 {
			return fmt.Errorf("%s: %w", s.scope.Root, serverError{status: page.StatusCode})
		} else if !channel.Good(page.StatusCode) {
			s.Closed++
		}
		s.references += max(len(page.References), min(len(page.ContinuationPoint), 1))
		for _, ref := range page.References {
			s.add(parent, ref)
		}
		if len(page.ContinuationPoint) == 0 {
			return nil
		}
		req := &ua.BrowseNextRequest{ContinuationPoints: [][]byte{page.ContinuationPoint}, ReleaseContinuationPoints: s.exhausted()}
		resp, err := ask[ua.BrowseNextResponse](ctx, s.session.caller, req)
		if err != nil || req.ReleaseContinuationPoints {
			return err
		}
		if len(resp.Results) != 1 {
			return channel.ErrMalformed
		}
		page = resp.Results[0]
	}
}

// exhausted reports whether the search must stop, and notes it if so.
func (s *search) exhausted() bool {
	over := s.references/referencesPerVariable > max(s.scope.Variables, browsePage)
	s.TooMany = s.TooMany || over
	return over
}

func (s *search) add(parent *entry, ref *ua.ReferenceDescription) {
	node, ok := s.local(ref.NodeID)
	standardName := ref.BrowseName.NamespaceIndex == 0
	switch {
	case !ok:
	case ref.BrowseName.Name == "EngineeringUnits" && parent.variable:
		parent.unit = node
	case standardName && ref.ReferenceTypeID.IntID() == id.HasProperty && parent.variable, // its range, for one
		node.Namespace() == 0 && parent.id.Namespace() == 0 && parent.id.IntID() == id.ObjectsFolder && standardName,
		s.seen[node.String()]:
	case parent.depth >= s.scope.Depth:
		s.TooDeep = true
	case s.variables >= s.scope.Variables:
		s.TooMany = true
	default:
		child := &entry{
			id:       node,
			path:     strings.TrimPrefix(parent.path+"/"+ref.BrowseName.Name, "/"),
			depth:    parent.depth + 1,
			variable: ref.NodeClass == ua.NodeClassVariable,
		}
		if child.variable {
			s.variables++
		}
		s.seen[node.String()] = true
		parent.children, s.next = append(parent.children, child), append(s.next, child)
	}
}

// local returns the plain id of a node, if it is on this server.
func (s *search) local(expanded *ua.ExpandedNodeID) (*ua.NodeID, bool) {
	index, ok := expanded.NodeID.Namespace(), true
	if expanded.NamespaceURI != "" {
		index, ok = findNamespace(s.session.namespaces, expanded.NamespaceURI)
	}
	n, err := parseNode(formatNode(expanded.NodeID, nil))
	if err != nil || !ok || expanded.ServerIndex != 0 {
		return nil, false
	}
	return n.in(index), true
}

func (e *entry) variablesBelow(found []*entry) []*entry {
	for _, child := range e.children {
		if child.variable {
			found = append(found, child)
		}
		found = child.variablesBelow(found)
	}
	return found
}
