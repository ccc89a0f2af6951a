// Decodes Sparkplug B payloads with npm's sparkplug-payload: one in hex on each
// line of standard input, one as JSON on each line of standard output.
// With the argument "rebirth" it prints a rebirth request in hex instead.
const sparkplug = require("sparkplug-payload").get("spBv1.0");

// 64-bit integers arrive as Long objects.
const plain = (v) => (v && v.toNumber ? v.toNumber() : v);

if (process.argv[2] === "rebirth") {
  const metrics = [{ name: "Node Control/Rebirth", type: "Boolean", value: true }];
  console.log(Buffer.from(sparkplug.encodePayload({ timestamp: Date.now(), metrics })).toString("hex"));
} else {
  require("readline").createInterface({ input: process.stdin }).on("line", (hex) => {
    const payload = sparkplug.decodePayload(Buffer.from(hex, "hex"));
    const metrics = {};
    for (const m of payload.metrics) {
      metrics[m.name] = { type: m.type, value: plain(m.value), time: plain(m.timestamp), historical: !!m.isHistorical };
    }
    console.log(JSON.stringify({ seq: plain(payload.seq), time: plain(payload.timestamp), metrics }));
  });
}
