package sheet

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"windedge/collect/table"
	"windedge/compute/wake"
)

// maxTableCells bounds an imported power table: 500 turbines on the finest grid.
const maxTableCells = 12_000_000

// Rated is a turbine that a power table must cover. Power is in kW.
type Rated struct {
	ID, Alias string
	Power     float64
}

// PowerTable reads a table with the columns wind_speed and wind_direction, and then
// either a column for each turbine or the columns turbine and power. What is
// wrong with it is a *table.Error.
func PowerTable(name string, src io.Reader, turbines []Rated) (*wake.Table, error) {
	r, err := table.NewReader(name, src, table.Format{})
	if err != nil {
		return nil, err
	}
	t := tableReader{Reader: r, turbines: turbines, byKey: map[string]int{}, powers: map[wake.Wind][]float32{}}
	if err := t.findColumns(); err != nil {
		return nil, &table.Error{File: name, Line: r.HeaderLine, Message: err.Error()}
	}
	for {
		cells, err := r.Next()
		if err == io.EOF {
			break
		} else if err == nil {
			err = t.row(cells)
		}
		if _, placed := errors.AsType[*table.Error](err); placed {
			return nil, err
		} else if err != nil {
			return nil, &table.Error{File: name, Line: r.Line(), Message: err.Error()}
		}
	}
	imported, err := t.finish()
	if err != nil {
		return nil, &table.Error{File: name, Message: err.Error()}
	}
	return imported, nil
}

type tableReader struct {
	*table.Reader
	turbines []Rated
	byKey    map[string]int // a turbine's index by its names

	speed, direction, turbine, power int
	wide                             map[int]int // a turbine's index by its column
	powers                           map[wake.Wind][]float32
}

func (t *tableReader) findColumns() error {
	column := func(keys ...string) int {
		return slices.IndexFunc(t.Columns, func(c table.Column) bool { return slices.Contains(keys, c.Key) })
	}
	t.speed, t.direction = column("windspeed", "windspeeds", "ws", "speed", "v"), column("winddirection", "winddirections", "wd", "direction")
	t.turbine, t.power = column("turbine", "asset", "id", "wt"), column("power", "p")
	if t.speed < 0 || t.direction < 0 {
		return errors.New("a power table needs the columns wind_speed and wind_direction")
	}
	for i, turbine := range t.turbines {
		t.byKey[table.Key(turbine.Alias)], t.byKey[table.Key(turbine.ID)] = i, i
	}
	delete(t.byKey, "")
	if t.turbine >= 0 && t.power >= 0 {
		return nil
	}
	t.wide = map[int]int{}
	for i, turbine := range t.turbines {
		c := slices.IndexFunc(t.Columns, func(c table.Column) bool { return c.Name == turbine.ID })
		if c < 0 {
			c = slices.IndexFunc(t.Columns, func(c table.Column) bool { at, ok := t.byKey[c.Key]; return ok && at == i })
		}
		if c < 0 {
			return fmt.Errorf("there is no column for %s (give one for each turbine, or the columns turbine and power)", turbine.ID)
		}
		t.wide[c] = i
	}
	return nil
}

func (t *tableReader) number(cells [][]byte, column int, high float64) (float64, error) {
	v, err := t.Number(cells[column])
	if err != nil || !(v >= -high/100 && v <= high) {
		return 0, fmt.Errorf("%s: %q is not a number from 0 to %.10g", t.Columns[column].Name, t.Text(cells[column]), high)
	}
	return max(v, 0), nil
}

func (t *tableReader) row(cells [][]byte) (err error) {
	var w wake.Wind
	if w.Speed, err = t.number(cells, t.speed, 100); err != nil {
		return err
	}
	if w.Direction, err = t.number(cells, t.direction, 360); err != nil {
		return err
	}
	if w.Direction == 360 { // which tables often give beside 0
		w.Direction = 0
	}
	kW := t.powers[w]
	if kW == nil {
		if (len(t.powers)+1)*len(t.turbines) > maxTableCells {
			return fmt.Errorf("the table has over %d powers (steps of 1 m/s and 0.5° are enough)", maxTableCells)
		}
		kW = slices.Repeat([]float32{float32(math.NaN())}, len(t.turbines))
		t.powers[w] = kW
	}
	set := func(column, i int) error {
		scale := map[string]float64{"w": 1e-3, "mw": 1e3}[strings.ToLower(t.Columns[column].Unit)]
		if scale == 0 {
			scale = 1
		}
		v, err := t.number(cells, column, 1.5*t.turbines[i].Power/scale)
		switch {
		case err != nil:
			return fmt.Errorf(`%w (powers are in kW, unless the header gives a unit, as "power (W)")`, err)
		case kW[i] >= 0 && kW[i] != float32(v*scale) && w.Direction != 0:
			return fmt.Errorf("%s at %g m/s from %g° is given twice", t.turbines[i].ID, w.Speed, w.Direction)
		}
		kW[i] = float32(v * scale)
		return nil
	}
	if t.wide == nil {
		if i, ours := t.byKey[table.Key(t.Text(cells[t.turbine]))]; ours {
			return set(t.power, i)
		}
		return nil // a neighbouring farm's, which only casts wakes
	}
	for column := range cells {
		if i, ok := t.wide[column]; ok {
			if err := set(column, i); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *tableReader) finish() (*wake.Table, error) {
	imported, err := wake.Import(t.powers)
	if err != nil {
		return nil, err
	}
	speeds, directions := imported.Axes()
	for i, turbine := range t.turbines {
		peak := float32(0)
		for _, v := range speeds {
			for _, d := range directions {
				kW := t.powers[wake.Wind{Speed: v, Direction: d}][i]
				if peak = max(peak, kW); !(kW >= 0) {
					return nil, fmt.Errorf("it has no power for %s at %g m/s from %g°", turbine.ID, v, d)
				}
			}
		}
		if float64(peak) < turbine.Power/100 {
			return nil, fmt.Errorf(`%s makes at most %g kW in it (if that is MW, say so in the header, as "power (MW)")`, turbine.ID, peak)
		}
	}
	return imported, nil
}
