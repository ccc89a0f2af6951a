package record_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"windedge/compute/record"
)

// encoding/json silently drops a key that two embedded parts share, and Go makes
// a shared field ambiguous or hides it.
func TestPartsOfARecordShareNoName(t *testing.T) {
	owner := map[string]string{}
	var walk func(reflect.Type)
	walk = func(typ reflect.Type) {
		for f := range typ.Fields() {
			key, _, _ := strings.Cut(f.Tag.Get("json"), ",")
			for _, name := range []string{"field " + f.Name, "key " + strings.ToLower(key)} {
				if other, taken := owner[name]; taken && name != "key " {
					t.Errorf("%s is in both %s and %s", name, other, typ.Name())
				}
				owner[name] = typ.Name()
			}
			if f.Anonymous && f.Type.Kind() == reflect.Pointer {
				walk(f.Type.Elem())
			} else if f.Anonymous {
				walk(f.Type)
			}
		}
	}
	walk(reflect.TypeFor[record.Record]())
	for key, part := range map[string]string{"flags": "Summary", "category": "Performance", "name": "Event", "turbines": "Farm", "losses": "Figures"} {
		if owner["key "+key] != part {
			t.Errorf("the walk did not find %s in %s", key, part)
		}
	}
}

func TestCellsArePackedAsDocumented(t *testing.T) {
	// Zigzag varints: 65535 (x 1, y −1), 3, 5, −1; then 2 (y 1), 1, 0, 0.
	const text = `"/v8HBgoBBAIAAA=="`
	want := record.Cells{{X: 1, Y: -1, Points: 3, Sums: [2]int64{5, -1}}, {X: 1, Y: 1, Points: 1}}
	if got, err := json.Marshal(want); err != nil || string(got) != text {
		t.Errorf("%s, %v", got, err)
	}
	var got record.Cells
	if err := json.Unmarshal([]byte(text), &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%v, %v", got, err)
	}
	if err := got.UnmarshalBinary([]byte{2, 2}); err == nil {
		t.Error("half a cell was taken")
	}
}

func FuzzCells(f *testing.F) {
	f.Add([]byte{0xfe, 0xff, 7, 6, 10, 1, 4, 2, 0, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		var cells, again record.Cells
		if cells.UnmarshalBinary(data) != nil {
			return
		}
		packed, _ := cells.MarshalBinary()
		if err := again.UnmarshalBinary(packed); err != nil || !reflect.DeepEqual(again, cells) {
			t.Errorf("%v came back as %v, %v", cells, again, err)
		}
	})
}
