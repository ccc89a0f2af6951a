// An OPC UA server made with node-opcua, for testing windedge against a stack
// that shares no code with it. It listens on loopback only.
//
//   node opcua_server.js --pki DIR [--port N] [OPTION...] [VARIABLE...]
//
// A VARIABLE is NAME=VALUE or NAME=VALUE:TYPE or NAME=VALUE:TYPE:UNIT, such as
// WMET.HorWdSpd=7.5 or WROT.BlPthAngVal=[1,2,3]:Float:deg. VALUE is JSON and
// TYPE is Double unless given. Its id is nsu=urn:wtg;s=NAME, and the dots in
// NAME make folders under Objects.
//
// Once it serves, it prints a line "ready URL", and "fingerprint HEX" before
// that. With --control it then takes the commands below, a line each, answers
// each with "done RESULT", and exits when its input ends.
"use strict";
const crypto = require("node:crypto");
const net = require("node:net");
const path = require("node:path");
const readline = require("node:readline");
const { parseArgs } = require("node:util");

const { values: options, positionals: variables } = parseArgs({
  allowPositionals: true,
  options: {
    pki: { type: "string" }, // holds the certificates; a new folder makes a new server certificate
    port: { type: "string", default: "0" }, // 0 picks a free one
    namespace: { type: "string", default: "urn:wtg" },
    decoy: { type: "boolean" }, // put another namespace first, with the same names and the value -1
    many: { type: "string", default: "0" }, // adds Many.0=0, Many.1=1 and so on
    secure: { type: "boolean" }, // offer only Sign and SignAndEncrypt, in place of only None
    "key-bits": { type: "string", default: "2048" },
    strict: { type: "boolean" }, // trust only the clients in DIR/server/trusted/certs
    login: { type: "string" }, // USER:PASSWORD; refuses anonymous sessions
    "read-limit": { type: "string", default: "0" },
    "max-sessions": { type: "string", default: "10" },
    "token-lifetime": { type: "string", default: "600000" }, // ms
    "clock-offset": { type: "string", default: "0" }, // seconds
    control: { type: "boolean" },
  },
});
if (!options.pki) {
  console.error("--pki DIR is required");
  process.exit(2);
}
process.env.XDG_CONFIG_HOME = options.pki; // for whatever node-opcua would keep in the home folder

const offset = Number(options["clock-offset"]) * 1000;
if (offset) {
  const SystemDate = Date;
  const now = () => SystemDate.now() + offset;
  globalThis.Date = new Proxy(SystemDate, {
    construct: (target, args) => new target(...(args.length ? args : [now()])),
    get: (target, key) => (key === "now" ? now : target[key]),
  });
}

const ua = require("node-opcua");
const host = "127.0.0.1";
const nodes = new Map(); // by name

function freePort() {
  return new Promise((resolve) => {
    const probe = net.createServer().listen(0, host, () => {
      const { port } = probe.address();
      probe.close(() => resolve(port));
    });
  });
}

function variant(value, type) {
  const arrayType = Array.isArray(value) ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar;
  const halves = (n) => [BigInt(n) >> 32n, BigInt(n)].map((half) => Number(BigInt.asUintN(32, half)));
  if (type.endsWith("Int64")) value = Array.isArray(value) ? value.map(halves) : halves(value);
  return new ua.Variant({ dataType: ua.DataType[type], arrayType, value });
}

function addVariable(namespace, name, value, type, unit) {
  const parts = name.split(".");
  let folder = namespace.addressSpace.rootFolder.objects;
  for (let i = 1; i < parts.length; i++) {
    const nodeId = `s=${parts.slice(0, i).join(".")}`;
    folder = namespace.findNode(nodeId) || namespace.addFolder(folder, { nodeId, browseName: parts[i - 1] });
  }
  const description = {
    organizedBy: folder,
    nodeId: `s=${name}`,
    browseName: parts.at(-1),
    dataType: type,
    valueRank: Array.isArray(value) ? 1 : -1,
    minimumSamplingInterval: 0,
  };
  const node = unit
    ? namespace.addAnalogDataItem({
        ...description,
        engineeringUnits: ua.makeEUInformation("ZZ", unit, unit),
        engineeringUnitsRange: { low: -1e9, high: 1e9 },
      })
    : namespace.addVariable(description);
  node.setValueFromSource(variant(value, type));
  return { node, value, type };
}

function populate(addressSpace) {
  const decoy = options.decoy && addressSpace.registerNamespace("urn:decoy");
  const namespace = addressSpace.registerNamespace(options.namespace);
  const many = Array.from({ length: Number(options.many) }, (_, i) => `Many.${i}=${i}`);
  for (const text of [...variables, ...many]) {
    const [name, rest] = text.split("=");
    const [value, type = "Double", unit] = rest.split(":");
    nodes.set(name, addVariable(namespace, name, JSON.parse(value), type, unit));
    if (decoy) addVariable(decoy, name, -1, "Double");
  }
  // One variable for each of the other kinds of identifier.
  const others = { "i=1001": 1, "g=09087E75-8E5E-499B-954F-F2A9603DB28A": 2, "b=AQID/w==": 3, "s=V40;0;3": 4 };
  const folder = namespace.addFolder(addressSpace.rootFolder.objects, { nodeId: "s=Ids", browseName: "Ids" });
  for (const [id, value] of Object.entries(others)) {
    const nodeId = id.startsWith("s=")
      ? new ua.NodeId(ua.NodeIdType.STRING, id.slice(2), namespace.index)
      : ua.coerceNodeId(`ns=${namespace.index};${id}`);
    namespace
      .addVariable({ organizedBy: folder, nodeId, browseName: `Id${value}`, dataType: "Double" })
      .setValueFromSource(variant(value, "Double"));
  }
}

function commands(server) {
  let requests = 0;
  server.on("request", (request) => {
    if (request instanceof ua.CreateSessionRequest) requests++;
  });
  return {
    // set NAME VALUE [STATUS], such as: set WTUR.W 900 BadSensorFailure
    set(name, value, status = "Good") {
      const { node, type } = nodes.get(name);
      node.setValueFromSource(variant(JSON.parse(value), type), ua.StatusCodes[status]);
    },
    // Ends every session and leaves its connection open.
    "drop-sessions"() {
      for (const session of Object.values(server.engine._sessions)) {
        server.engine.closeSession(session.authenticationToken, true, "Forcing");
      }
    },
    sessions: () => server.currentSessionCount,
    "session-requests": () => requests,
  };
}

async function main() {
  const manager = (folder, automaticallyAcceptUnknownCertificate) =>
    new ua.OPCUACertificateManager({
      rootFolder: path.join(options.pki, folder),
      keySize: Number(options["key-bits"]),
      automaticallyAcceptUnknownCertificate,
    });
  const { Basic256Sha256, Aes128_Sha256_RsaOaep, Aes256_Sha256_RsaPss, Basic256, None } = ua.SecurityPolicy;
  const modes = ua.MessageSecurityMode;
  const port = Number(options.port) || (await freePort());
  const limit = Number(options["read-limit"]);
  const server = new ua.OPCUAServer({
    host,
    hostname: host,
    port,
    registerServerMethod: ua.RegisterServerMethod.HIDDEN,
    serverCertificateManager: manager("server", !options.strict),
    userCertificateManager: manager("users", true),
    securityModes: options.secure ? [modes.Sign, modes.SignAndEncrypt] : [modes.None],
    securityPolicies: options.secure ? [Basic256Sha256, Aes128_Sha256_RsaOaep, Aes256_Sha256_RsaPss, Basic256] : [None, Basic256Sha256],
    allowAnonymous: !options.login,
    userManager: { isValidUser: (user, password) => `${user}:${password}` === options.login },
    defaultSecureTokenLifetime: Number(options["token-lifetime"]),
    serverCapabilities: {
      maxSessions: Number(options["max-sessions"]),
      operationLimits: { maxNodesPerRead: limit, maxMonitoredItemsPerCall: limit },
    },
  });
  await server.initialize();
  populate(server.engine.addressSpace);
  await server.start();
  const known = commands(server);
  console.log("fingerprint", crypto.createHash("sha256").update(server.getCertificate()).digest("hex"));
  console.log("ready", `opc.tcp://${host}:${port}`);
  if (!options.control) return;
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [command, ...args] = line.split(" ");
    console.log("done", String(known[command](...args) ?? ""));
  }
  process.exit(0);
}

main().catch((err) => {
  console.error(err);
  process.exit(1);
});
