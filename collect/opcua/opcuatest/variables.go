package opcuatest

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

const (
	applicationURI = "urn:windedge:opcuatest"
	unitSuffix     = "#EngineeringUnits" // makes the id of a variable's unit from its own
	browsePage     = 100                 // references in one answer
)

type variable struct {
	value   any
	status  ua.StatusCode
	unit    string
	version uint64 // rises with each change
}

// Set creates or updates the Double nsu=<namespace>;s=<name>, under Objects.
func (s *Server) Set(name string, value float64) { s.SetValue(name, value) }

// SetValue is Set for any scalar or slice that an OPC UA variant can hold.
func (s *Server) SetValue(name string, value any) {
	s.change(name, func(v *variable) { v.value = value })
}

// SetStatus gives a variable a status code, which it keeps until the next call.
// Its value is still sent, whatever the status.
func (s *Server) SetStatus(name string, status uint32) {
	s.change(name, func(v *variable) { v.status = ua.StatusCode(status) })
}

// SetUnit gives a variable an EngineeringUnits property, such as "kW".
func (s *Server) SetUnit(name, unit string) {
	s.change(name, func(v *variable) { v.unit = unit })
}

// Remove deletes a variable. Items that monitor it stay dead if it returns.
func (s *Server) Remove(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if v := s.variables[name]; v != nil {
		*v = variable{status: ua.StatusBadNodeIDUnknown, version: v.version + 1}
	}
	delete(s.variables, name)
	s.names = slices.DeleteFunc(s.names, func(n string) bool { return n == name })
}

func (s *Server) change(name string, apply func(*variable)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	v := s.variables[name]
	if v == nil {
		v = new(variable)
		s.variables[name] = v
		s.names = append(s.names, name)
	}
	apply(v)
	v.version++
}

func (s *Server) namespaceIndex() uint16 { return uint16(2 + len(s.faults.Namespaces)) }

// find returns a variable of the server's or one of the standard's, or nil.
func (s *Server) find(node *ua.NodeID) *variable {
	if node.Namespace() == s.namespaceIndex() {
		name, isUnit := strings.CutSuffix(node.StringID(), unitSuffix)
		v := s.variables[name]
		if v == nil || !isUnit {
			return v
		}
		return &variable{value: ua.NewExtensionObject(&ua.EUInformation{
			UnitID: -1, DisplayName: ua.NewLocalizedText(v.unit), Description: new(ua.LocalizedText),
		})}
	}
	if node.Namespace() != 0 {
		return nil
	}
	switch node.IntID() {
	case id.Server_NamespaceArray:
		return &variable{value: slices.Concat([]string{"http://opcfoundation.org/UA/", applicationURI}, s.faults.Namespaces, []string{s.namespace})}
	case id.Server_ServerStatus_State:
		return &variable{value: int32(ua.ServerStateRunning)}
	case id.Server_ServerStatus_CurrentTime:
		return &variable{value: s.now()}
	case id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
		id.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall:
		if !s.faults.HideReadLimit {
			return &variable{value: uint32(s.faults.ReadLimit)}
		}
	}
	return nil
}

func (s *Server) dataValue(v *variable) *ua.DataValue {
	d := &ua.DataValue{Status: v.status, SourceTimestamp: s.now()}
	if v.value != nil {
		var err error
		if d.Value, err = ua.NewVariant(v.value); err != nil {
			d.Status = ua.StatusBadTypeMismatch
		}
	}
	d.UpdateMask()
	return d
}

func (s *Server) overLimit(nodes int) bool {
	return s.faults.ReadLimit > 0 && nodes > s.faults.ReadLimit
}

func (s *Server) read(req *ua.ReadRequest) (ua.Response, ua.StatusCode) {
	s.stats.Reads++
	if len(req.NodesToRead) == 0 {
		return nil, ua.StatusBadNothingToDo
	}
	if s.overLimit(len(req.NodesToRead)) {
		return nil, ua.StatusBadTooManyOperations
	}
	resp := new(ua.ReadResponse)
	for _, item := range req.NodesToRead {
		v := s.find(item.NodeID)
		if v == nil {
			v = &variable{status: ua.StatusBadNodeIDUnknown}
		} else if item.AttributeID != ua.AttributeIDValue {
			v = &variable{status: ua.StatusBadAttributeIDInvalid}
		}
		resp.Results = append(resp.Results, s.dataValue(v))
	}
	return resp, ua.StatusOK
}

func (s *Server) browse(req *ua.BrowseRequest) ua.Response {
	resp := new(ua.BrowseResponse)
	for _, b := range req.NodesToBrowse {
		result := new(ua.BrowseResult)
		if b.NodeID.Namespace() == 0 && b.NodeID.IntID() == id.ObjectsFolder {
			result = s.objects(0)
		} else if v := s.find(b.NodeID); v == nil {
			result.StatusCode = ua.StatusBadNodeIDUnknown
		} else if v.unit != "" {
			unit := s.reference(id.HasProperty, id.PropertyType, b.NodeID.StringID()+unitSuffix)
			unit.BrowseName = &ua.QualifiedName{Name: "EngineeringUnits"}
			result.References = append(result.References, unit)
		}
		resp.Results = append(resp.Results, result)
	}
	return resp
}

func (s *Server) browseNext(req *ua.BrowseNextRequest) ua.Response {
	resp := new(ua.BrowseNextResponse)
	for _, point := range req.ContinuationPoints {
		result := new(ua.BrowseResult)
		if from, err := strconv.Atoi(string(point)); err != nil || from < 0 || from > len(s.names) {
			result.StatusCode = ua.StatusBadContinuationPointInvalid
		} else if !req.ReleaseContinuationPoints {
			result = s.objects(from)
		}
		resp.Results = append(resp.Results, result)
	}
	return resp
}

// objects returns a page of the Objects folder.
func (s *Server) objects(from int) *ua.BrowseResult {
	result := new(ua.BrowseResult)
	to := min(from+browsePage, len(s.names))
	for _, name := range s.names[from:to] {
		result.References = append(result.References, s.reference(id.Organizes, id.BaseDataVariableType, name))
	}
	if to < len(s.names) {
		result.ContinuationPoint = []byte(strconv.Itoa(to))
	}
	return result
}

func (s *Server) reference(kind, definition uint32, name string) *ua.ReferenceDescription {
	return &ua.ReferenceDescription{
		ReferenceTypeID: ua.NewNumericNodeID(0, kind),
		IsForward:       true,
		NodeID:          ua.NewStringExpandedNodeID(s.namespaceIndex(), name),
		BrowseName:      &ua.QualifiedName{NamespaceIndex: s.namespaceIndex(), Name: name},
		DisplayName:     ua.NewLocalizedText(name),
		NodeClass:       ua.NodeClassVariable,
		TypeDefinition:  ua.NewNumericExpandedNodeID(0, definition),
	}
}
