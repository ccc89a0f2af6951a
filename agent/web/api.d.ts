// The parts of the JSON API that the page reads (docs/page.md), and the page's own shapes.

type XY = [number, number];

interface SiteAsset { id: string; kind: "turbine" | "mast" | "meter"; polled: boolean; position?: XY; rated_power?: number; rotor_diameter?: number }
interface Site { site: string; agent: string; window: number; assets: SiteAsset[] }

interface Usage { used: number; quota: number }
interface SourceStatus {
  asset: string; url: string; interval: number; ok: boolean; polls: number; failed: number; missed: number;
  last_sample?: string; last_error?: string; tags?: Record<string, string>;
}
interface Status {
  state: string; version?: string; stream?: string; seq: number; time?: string; uptime?: number; faults?: string[]; offline_days?: number;
  store: {
    unsent: number; oldest_unsent?: string; mode: string; file_size: number; max_size: number;
    records: Usage; raw: Usage; captures: Usage; state: Usage; raw_from?: string; raw_to?: string;
  };
  uplink?: { connected: boolean; broker?: string; since: string; last_error?: string; sent: number; set_aside_count?: number };
  sources?: SourceStatus[];
}

interface Verdict { eta?: number; u?: number; n: number; state: string; cause?: string }
interface FarmRecord {
  start: string; wind_speed?: number; wind_direction?: number; efficiency?: number; missing?: string[];
  turbines: Record<string, (Verdict & { waked?: boolean }) | undefined>;
}
interface Summary {
  start: string; seconds?: number; wind_speed?: number; wind_direction?: number; ti?: number; power?: number; expected_power?: number;
  eta_power?: number; lost_kwh?: number; alarm_code?: number; category?: string; flags: string[];
}
interface Reading { signal: string; unit?: string; value?: number }
interface Now { status?: Status; farm?: FarmRecord; windows: Record<string, Summary | undefined>; live?: Record<string, Reading[] | undefined> }

interface Production {
  from?: string; to?: string; seconds: number; actual_kwh?: number; lost_kwh?: number; loss?: number; capacity_factor?: number; valid_seconds: number;
}
interface Loss { name: string; seconds: number; lost_kwh?: number; loss?: number }
interface Eta { warranted?: number; potential_power?: number; baseline?: number }
interface Finding { asset: string; kind: string; lost_kwh?: number; what: string; check: string }
interface Digest { id: string; production: Production; losses?: Loss[]; eta?: Eta; availability?: number }
interface Farm { turbines: Digest[]; findings: Finding[] }

interface Axis { signal: string; unit: string; step: number; min: number; max: number }
interface StateCurve {
  name: string; of: string; x: Axis; y: Axis; has_lpp: boolean; cells: number[][]; theory?: { name: string; points: XY[] }[];
}
interface Cloud {
  name?: string; curve: string; of: string; level?: number; polygon?: XY[];
  points: number; point_share: number; energy_kwh: number; energy_share?: number; lpp_kwh?: number; lppt?: number; lppc?: number;
}
interface Sector { direction: number; time_share: number; valid_seconds: number; eta?: number; waked?: boolean; weak?: boolean }
interface Period { start: string; losses: Loss[] | null }
interface AssetEvent { name: string; start: string; seconds?: number; lost_kwh?: number; open?: boolean; code?: number; step?: number; cause?: string; detail?: string }
interface Events { totals: { count: number }[]; latest: AssetEvent[] }
interface Turbine {
  rated_power?: number; baseline?: string; production: Production; losses?: Loss[]; alarm_losses?: Loss[]; eta?: Eta;
  stops?: { count: number; seconds: number }; availability?: { time?: number; energy?: number };
  sectors?: Sector[]; rose?: { direction: number; shares: number[] }[];
  curve?: { bins: { wind_speed: number; power: number; std: number; count: number }[] };
  wind?: { mean: number; weibull_a?: number; weibull_k?: number }; wind_shares?: XY[];
  turbulence?: { design_class?: string; bins: { wind_speed: number; mean: number; representative: number; limit?: number }[] };
  yaw_offset?: { degrees: number; low: number; high: number; indicative?: boolean };
  state_curves?: StateCurve[]; clouds?: Cloud[]; days: Period[]; months: Period[]; events: Events;
}
interface Mast { anemometers: { signal: string; height?: number; mean: number; seconds: number }[]; shear?: number; veer?: number; ti?: number; events: Events }
interface EtaSpan { start: string; seconds: number; eta: number; scatter: number; expected_kwh: number }
interface Asset {
  id: string; as_of?: string; turbine?: Turbine; mast?: Mast; findings: Finding[]; recent: Summary[];
  neighbours?: { waked_sectors?: XY[]; pairs?: { reference: string; eta: number; u: number }[] };
  verdicts?: (Verdict & { time: string })[]; baseline_curve?: XY[]; eta_warranted?: EtaSpan[]; eta_baseline?: EtaSpan[];
}

interface Notices { events: (AssetEvent & { state: string; lost?: { from: number; to: number } })[] }

type Point = (number | null)[];
interface Points { columns: string[]; count: number; points: Point[] }
interface Capture { from: string; step: number; signals: { signal: string; unit?: string; min: Point; max: Point }[] }

/** What `windedge report --html` embeds. */
interface ReportFile {
  from?: string; to?: string; site: Site; now: Now; farm: Farm; events: Notices;
  assets: Record<string, Asset | undefined>; points: Record<string, Points | undefined>;
  captures: Record<string, Record<string, Capture | undefined> | undefined>;
}

/** A region of a state curve. */
interface Region { curve: StateCurve; polygon: XY[] }
interface PointQuery { asset: string; of: string; days: number; region?: Region; from?: number; to?: number }

/** What a view is opened with. `stop` ends its requests when it is left. */
interface Context { site: Site; asset?: SiteAsset; days: number; stop: AbortSignal; progress(share?: number): void }
/** `tick` gets each new present. `load` is called at first, and again once there are new records. */
interface View { node: HTMLElement; tick?(now: Now): void; load?(): Promise<void> }

type Level = "ok" | "idle" | "warn" | "bad";
interface Note { level: Level; text: string }
type Child = Node | string | false | null | undefined | Child[];

interface Scale { label: string; min: number; max: number; time?: boolean; step?: number; ticks?: [number, string][] }
/** A chart's drawing area in CSS pixels, with conversions from and to the axes' units. */
interface Frame {
  g: CanvasRenderingContext2D; left: number; top: number; width: number; height: number;
  x(value: number): number; y(value: number): number; at(px: number, py: number): XY;
}
interface Key { text: string; colour: string; shape?: "line" | "dashed" | "dotted" | "band" | "haze" | "dot" | "ring" }
