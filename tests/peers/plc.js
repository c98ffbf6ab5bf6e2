// A PLC on node-opcua, an OPC UA stack that shares no code with ours. It is as fussy as real ones are:
// Int16 tags, quoted ids, three sessions, six nodes a read, and no time stamps on writes.
//
// Argument: JSON with `port`, `pki`, `times` (ms by recipe), and optionally `secure`, `user`, `password`.
// With `bits` it is a PLCopen block: Execute starts it on an edge, and Done stays until Execute falls.
// Prints one JSON line when it is ready, and one for each start and end. It ends when stdin does.

const path = require("node:path");
const ua = require("node-opcua");

const options = JSON.parse(process.argv[2]);
const say = (event) => process.stdout.write(`PLC ${JSON.stringify(event)}\n`);
const flags = ["Execute", "Busy", "Done"];
const inputs = options.bits ? ["job", "recipe", "Execute"] : ["job", "recipe", "command", "heartbeat"];
const outputs = options.bits ? ["Busy", "Done"] : ["accepted", "done", "state", "fault_code", "alive", "accepted_job", "accepted_recipe"];
const tags = Object.fromEntries([...inputs, ...outputs].map((name) => [name, flags.includes(name) ? false : 0]));
const next = (count) => (count % 32767) + 1;
let [heartbeat, beatAt, endsAt] = [0, -Infinity, 0];

function scan() {
  const now = performance.now();
  tags.alive = next(tags.alive);
  if (tags.heartbeat !== heartbeat) [heartbeat, beatAt] = [tags.heartbeat, now];
  if (tags.state === 1 && now >= endsAt) {
    Object.assign(tags, { done: tags.accepted, state: 0 });
    say({ event: "end", job: tags.accepted_job, recipe: tags.accepted_recipe });
  } else if (
    tags.state === 0 && tags.command === next(tags.accepted) && tags.job && tags.recipe && now - beatAt < 3000
  ) {
    Object.assign(tags, { accepted: tags.command, accepted_job: tags.job, accepted_recipe: tags.recipe, state: 1 });
    endsAt = now + options.times[tags.recipe];
    say({ event: "start", job: tags.job, recipe: tags.recipe });
  }
}

let executed = false;

function scanBits() {
  const now = performance.now();
  if (tags.Busy && now >= endsAt) {
    Object.assign(tags, { Busy: false, Done: true });
    say({ event: "end", job: tags.job, recipe: tags.recipe });
  } else if (!tags.Busy && tags.Execute && !executed) {
    tags.Busy = true;
    endsAt = now + options.times[tags.recipe];
    say({ event: "start", job: tags.job, recipe: tags.recipe });
  } else if (!tags.Execute) {
    tags.Done = false;
  }
  executed = tags.Execute;
}

function addTag(namespace, folder, name) {
  const dataType = flags.includes(name) ? "Boolean" : name.endsWith("job") ? "Int32" : "Int16";
  const level = inputs.includes(name) ? "CurrentRead | CurrentWrite" : "CurrentRead";
  const node = namespace.addVariable({
    componentOf: folder,
    browseName: name,
    nodeId: new ua.NodeId(ua.NodeIdType.STRING, `"DB_Line"."${name}"`, namespace.index),
    dataType,
    accessLevel: level,
    userAccessLevel: level,
    minimumSamplingInterval: 10,
    value: {
      get: () => new ua.Variant({ dataType, value: tags[name] }),
      set: (variant) => {
        tags[name] = variant.value;
        return ua.StatusCodes.Good;
      },
    },
  });
  const write = node.writeAttribute.bind(node);
  node.writeAttribute = (context, wanted, callback) =>
    wanted.value.sourceTimestamp || wanted.value.serverTimestamp
      ? callback(null, ua.StatusCodes.BadWriteNotSupported)
      : write(context, wanted, callback);
}

async function main() {
  const store = (name) =>
    new ua.OPCUACertificateManager({
      rootFolder: path.join(options.pki, name),
      automaticallyAcceptUnknownCertificate: false,
    });
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: options.port,
    serverCertificateManager: store("server"),
    userCertificateManager: store("users"),
    securityModes: [options.secure ? ua.MessageSecurityMode.SignAndEncrypt : ua.MessageSecurityMode.None],
    securityPolicies: options.secure
      ? ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"].map((name) => ua.SecurityPolicy[name])
      : [ua.SecurityPolicy.None],
    allowAnonymous: !options.user,
    userManager: { isValidUser: (user, password) => user === options.user && password === options.password },
    serverCapabilities: { maxSessions: options.sessions ?? 3, operationLimits: { maxNodesPerRead: 6 } },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace("urn:plc");
  const folder = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "DB_Line" });
  Object.keys(tags).forEach((name) => addTag(namespace, folder, name));
  await server.start();
  setInterval(options.bits ? scanBits : scan, 10);
  say({ event: "ready", certificate: server.certificateFile });
}

process.stdin.on("end", () => process.exit(0)).resume();
main().catch((error) => {
  console.error(error);
  process.exit(1);
});
