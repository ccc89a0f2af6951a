package doc

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"windedge/agent/config/internal/spell"
)

// A Decoder fills structs from tables, by the fields' `toml:"key"` tags, and
// leaves alone the fields that a table does not give. Embedded structs are
// flattened. A field may be a string, a bool, a number, a time.Duration or a
// struct, or a pointer to, slice of or map by string of those. A *Node takes the
// value as it is. The option "path" makes a string an absolute path, from the
// folder of the node's file, and "size" reads an integer from "128MB".
type Decoder struct {
	// Report is given each problem. path holds the keys from the table that was
	// passed to Decode down to the node.
	Report func(n *Node, path []string, problem string)

	// Home says where a key belongs that is unknown where it stands, or returns "".
	Home func(key string) string
}

// A field is a key of a struct.
type field struct {
	key, option string
	index       []int
}

var fieldCache sync.Map // []field by reflect.Type

func fieldsOf(t reflect.Type) []field {
	if fields, ok := fieldCache.Load(t); ok {
		return fields.([]field)
	}
	var fields []field
	for i := range t.NumField() {
		f := t.Field(i)
		key, option, _ := strings.Cut(f.Tag.Get("toml"), ",")
		if key == "" && f.Anonymous && f.Type.Kind() == reflect.Struct {
			for _, inner := range fieldsOf(f.Type) {
				inner.index = append([]int{i}, inner.index...)
				fields = append(fields, inner)
			}
		} else if key != "" && key != "-" {
			fields = append(fields, field{key, option, f.Index})
		}
	}
	fieldCache.Store(t, fields)
	return fields
}

// Keys returns the keys of the given structs, or of those that they point to.
func Keys(structs ...any) []string {
	var keys []string
	for _, s := range structs {
		for _, f := range fieldsOf(reflect.Indirect(reflect.ValueOf(s)).Type()) {
			keys = append(keys, f.key)
		}
	}
	return keys
}

// Decode fills the structs that targets point to from one table, whose keys they
// share between them. It marks each node that it reports as faulty.
func (d Decoder) Decode(n *Node, targets ...any) { d.table(n, nil, targets...) }

func (d Decoder) fail(n *Node, path []string, problem string) {
	if !n.Faulty {
		d.Report(n, path, problem)
	}
	n.Faulty = true
}

func (d Decoder) isTable(n *Node, path []string) bool {
	switch {
	case n.Kind == Array && n.origin == headed:
		d.fail(n, path, fmt.Sprintf("there is only one of these (write [%s], in single brackets)", Show(n.Key)))
	case n.Kind != Table:
		d.fail(n, path, "must be a table (a [header] with keys under it, or { key = value })")
	}
	return n.Kind == Table
}

func (d Decoder) table(n *Node, path []string, targets ...any) {
	if !d.isTable(n, path) {
		return
	}
	for _, item := range n.Items {
		if !d.entry(item, path, targets) && d.unknown(n, item, path, Keys(targets...)) {
			d.entry(item, path, targets)
		}
	}
}

// entry decodes a table's entry into each field that has its key, if any does.
func (d Decoder) entry(n *Node, path []string, targets []any) (known bool) {
	for _, target := range targets {
		v := reflect.ValueOf(target).Elem()
		for _, f := range fieldsOf(v.Type()) {
			if f.key == n.Key {
				known = true
				d.value(n, append(slices.Clip(path), n.Key), v.FieldByIndex(f.index), f.option)
			}
		}
	}
	return known
}

// unknown reports an unknown key. If it is a slip for one that the table lacks, it
// is put right, so that the other is not reported missing as well.
func (d Decoder) unknown(table, n *Node, path, keys []string) (corrected bool) {
	problem := "unknown key " + Show(n.Key)
	near := spell.Nearest(n.Key, keys)
	if near == "" {
		near = soleExtension(n.Key, keys)
	}
	switch home := d.Home(n.Key); {
	case home != "":
		d.fail(n, path, fmt.Sprintf("%s here (it belongs %s)", problem, home))
	case near == "":
		d.fail(n, path, fmt.Sprintf("%s (the keys here are %s)", problem, strings.Join(keys, ", ")))
	default:
		faulty := n.Faulty
		d.fail(n, path, fmt.Sprintf("%s (did you mean %s?)", problem, near))
		if table.Get(near) != nil {
			return false
		}
		if table.index != nil {
			delete(table.index, n.Key)
			table.index[near] = n
		}
		// What is under a mistyped header is still worth checking.
		n.Key, n.Faulty = near, faulty || n.origin == literal && n.Kind != Table
		return true
	}
	return false
}

// soleExtension returns the only key that is name with a word more or less, as
// rotor_diameter is to diameter, or else "".
func soleExtension(name string, keys []string) string {
	extends := func(long, short string) bool {
		return strings.HasPrefix(long, short+"_") || strings.HasSuffix(long, "_"+short)
	}
	keys = slices.DeleteFunc(slices.Clone(keys), func(k string) bool { return !extends(k, name) && !extends(name, k) })
	if len(keys) != 1 {
		return ""
	}
	return keys[0]
}

func (d Decoder) value(n *Node, path []string, v reflect.Value, option string) {
	if v.Type() == reflect.TypeFor[*Node]() {
		v.Set(reflect.ValueOf(n))
		return
	}
	switch v.Kind() {
	case reflect.Struct:
		d.table(n, path, v.Addr().Interface())
	case reflect.Pointer:
		p := reflect.New(v.Type().Elem())
		if d.value(n, path, p.Elem(), option); !n.Faulty {
			v.Set(p)
		}
	case reflect.Slice:
		items := n.List()
		v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
		for i, item := range items {
			item.Faulty = item.Faulty || n.Faulty && item.Kind != Table
			d.value(item, path, v.Index(i), option)
		}
		n.Faulty = !n.Sound() && n.Kind == Array || n.Faulty
	case reflect.Map:
		if !d.isTable(n, path) {
			return
		}
		v.Set(reflect.MakeMap(v.Type()))
		for _, item := range n.Items {
			element := reflect.New(v.Type().Elem()).Elem()
			if d.value(item, append(slices.Clip(path), item.Key), element, option); !item.Faulty {
				v.SetMapIndex(reflect.ValueOf(item.Key).Convert(v.Type().Key()), element)
			}
		}
	default:
		if err := setScalar(n, v, option); err != nil {
			d.fail(n, path, err.Error())
		}
	}
}
