package web

import (
	"net/http"
	"slices"

	"windedge/agent/config"
	"windedge/compute"
	"windedge/compute/record"
)

// siteView is what the configuration says.
type siteView struct {
	Schema int         `json:"schema"`
	Site   string      `json:"site"`
	Agent  string      `json:"agent"`
	Window float64     `json:"window"` // seconds
	Assets []siteAsset `json:"assets"`
}

type siteAsset struct {
	ID            string            `json:"id"`
	Kind          compute.AssetKind `json:"kind"`
	Polled        bool              `json:"polled"`
	Position      *[2]float64       `json:"position,omitempty"` // m east and north
	RatedPower    float64           `json:"rated_power,omitempty"`
	RotorDiameter float64           `json:"rotor_diameter,omitempty"`
}

func describeAsset(a compute.Asset, polled bool) siteAsset {
	out := siteAsset{ID: a.ID, Kind: a.Kind, Polled: polled, RatedPower: a.RatedPower, RotorDiameter: a.RotorDiameter}
	if p := a.Position; p != nil {
		out.Position = &[2]float64{record.Round(p.X), record.Round(p.Y)}
	}
	return out
}

func describeSite(cfg *config.Config) siteView {
	return siteView{record.Schema, cfg.Site, cfg.Agent, cfg.Compute.Window.Seconds(), []siteAsset{}}
}

func (p *Page) polls(id string) bool {
	return slices.ContainsFunc(p.cfg.Sources, func(s config.Source) bool { return s.Asset == id })
}

func (p *Page) serveSite(w http.ResponseWriter, _ *query) error {
	site := describeSite(p.cfg)
	for _, a := range p.cfg.Assets {
		site.Assets = append(site.Assets, describeAsset(a, p.polls(a.ID)))
	}
	return send(w, site)
}
