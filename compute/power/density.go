package power

import "math"

// StandardDensity is that of the standard atmosphere at sea level, in kg/m³.
const StandardDensity = 1.225

// Gas constants in J/(kg·K).
const (
	dryAir      = 287.05
	waterVapour = 461.5
)

// AirDensity returns kg/m³ from temperature in °C, pressure in hPa and relative
// humidity in percent.
func AirDensity(temperature, pressure, humidity float64) float64 {
	t := temperature + 273.15
	vapourPressure := 2.05e-5 * math.Exp(0.0631846*t) // Pa
	return (100*pressure/dryAir - humidity/100*vapourPressure*(1/dryAir-1/waterVapour)) / t
}

// StandardPressure returns the standard atmosphere's pressure in hPa at a
// height in metres above sea level.
func StandardPressure(height float64) float64 {
	return 1013.25 * math.Pow(1-2.25577e-5*height, 5.25588)
}

// Normalise returns the wind speed that carries the same power at the reference
// density as v does at the given one.
func Normalise(v, density, reference float64) float64 {
	return v * math.Cbrt(density/reference)
}

// Task19Speed returns wind speed v as IEA Wind Task 19 normalises it, from the
// temperature in °C and the site's elevation in metres.
func Task19Speed(v, temperature, elevation float64) float64 {
	return v * math.Cbrt(288.15/(temperature+273.15)*math.Pow(1-2.2557e-5*elevation, 5.25588))
}
