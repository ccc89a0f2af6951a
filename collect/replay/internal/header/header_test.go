package header

import (
	"testing"

	"windedge/collect/table"
)

func TestMeanings(t *testing.T) {
	v := NewVocabulary([]string{"oil_temp"})
	for name, want := range map[string]string{
		"P_avg": "power", "Ws_std": "wind_speed_std", "Grd_Prod_Pwr_Avg": "power", "Amb_WindSpeed_Max": "wind_speed_max", "wtc_ActPower_mean": "power",
		"wtc_AcWindSp_mean": "wind_speed", "wtc_AcWindSp_stddev": "wind_speed_std", "wtc_NacelPos_mean": "nacelle_direction",
		"LV ActivePower (kW)": "power", "Wind Direction (°)": "wind_direction", "Avg. wind speed [m/s]": "wind_speed", "Wind speed, Minimum (m/s)": "wind_speed_min",
		"Power (max, kW)": "power_max", "WROT.RotSpd": "rotor_speed", "Außentemperatur": "temperature", "Temperature (Â°C)": "temperature",
		"Oil Temp": "oil_temp", "wind_speed_low": "wind_speed_low",

		// Near misses, which must not be taken.
		"Reactive power (kvar)": "", "Power factor": "", "Nacelle temperature (°C)": "", "Gearbox temperature": "", "Hydraulic pressure": "",
		"Theoretical_Power_Curve (KWh)": "", "P": "", "Apparent power": "",
	} {
		if m := v.Meaning(table.NewColumn(name)); m.Signal+m.Statistic.Suffix() != want || m.Fit == BadUnit {
			t.Errorf("%q is %+v, want %q", name, m, want)
		}
	}
}
