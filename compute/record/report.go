package record

// A Report is one turbine's day.
type Report struct{}
