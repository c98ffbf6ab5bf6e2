// A node-opcua client that watches a line, and tries what it may and may not do.
//
//   node watch.cjs URL FOLDER PASSWORD MACHINE
//
// It prints one JSON object a line. After "untrusted" it waits for a line on stdin, for its certificate to be trusted.

const { once } = require("node:events");
const opcua = require("node-opcua");

const { AttributeIds, DataType, MessageSecurityMode, SecurityPolicy, TimestampsToReturn, UserTokenType } = opcua;
const [url, folder, password, machine] = process.argv.slice(2);

const say = (step, found) => console.log(JSON.stringify({ step, found }));
const login = (userName, secret) => ({ type: UserTokenType.UserName, userName, password: secret });
const text = (value) => ({ dataType: DataType.String, value });
const certificates = new opcua.OPCUACertificateManager({
  rootFolder: folder,
  automaticallyAcceptUnknownCertificate: true,
});

async function inSession(encrypted, user, work) {
  const client = opcua.OPCUAClient.create({
    applicationName: "watch",
    clientCertificateManager: certificates,
    connectionStrategy: { maxRetry: 0 },
    defaultTransactionTimeout: 120_000,
    transportTimeout: 120_000,
    securityMode: encrypted ? MessageSecurityMode.SignAndEncrypt : MessageSecurityMode.None,
    securityPolicy: encrypted ? SecurityPolicy.Basic256Sha256 : SecurityPolicy.None,
  });
  try {
    await client.connect(url);
    const session = await client.createSession(user);
    const index = (await session.readNamespaceArray()).indexOf("urn:fms-supervisor");
    const result = await work(session, (path) => `ns=${index};s=${path}`, index);
    await session.close();
    return result;
  } finally {
    await client.disconnect();
  }
}

const refusal = (user) => inSession(true, user, () => "accepted").catch((error) => error.message);

async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 20));
}

async function variablesUnder(session, nodeId) {
  const { references } = await session.browse({ nodeId, referenceTypeId: "HierarchicalReferences", includeSubtypes: true, resultMask: 63 });
  const found = [];
  for (const { nodeClass, nodeId: child } of references) {
    if (nodeClass === opcua.NodeClass.Variable) found.push(child);
    if (nodeClass === opcua.NodeClass.Object) found.push(...(await variablesUnder(session, child)));
  }
  return found;
}

async function writeBack(session, variables) {
  const attributeId = AttributeIds.Value;
  const values = await session.read(variables.map((nodeId) => ({ nodeId, attributeId })));
  const codes = await session.write(variables.map((nodeId, k) => ({ nodeId, attributeId, value: { value: values[k].value } })));
  return [...new Set(codes.map((code) => code.name))];
}

async function subscribe(session, id, index) {
  const subscription = await session.createSubscription2({
    requestedPublishingInterval: 50,
    requestedLifetimeCount: 6000,
    requestedMaxKeepAliveCount: 20,
    publishingEnabled: true,
  });
  const heard = { done: [], events: [] };
  const monitor = (path, attributeId, filter) =>
    subscription.monitor({ nodeId: id(path), attributeId }, { queueSize: 100, filter }, TimestampsToReturn.Both);
  (await monitor("Line.PartsDone", AttributeIds.Value)).on("changed", (data) => heard.done.push(data.value.value));
  const fields = opcua.constructEventFilter(["Kind", "Job", "PlanRevision"].map((name) => `${index}:${name}`));
  (await monitor("Line", AttributeIds.EventNotifier, fields)).on("changed", (values) => {
    const [kind, job, revision] = values.map((field) => field.value);
    heard.events.push({ kind, job, revision });
  });
  return heard;
}

async function watch(session, id, index) {
  const read = async (name) => (await session.read({ nodeId: id(`Line.${name}`) })).value.value;
  const call = (caller, name, inputArguments = []) =>
    caller.call({ objectId: id("Line"), methodId: id(`Line.${name}`), inputArguments });
  const window = [machine, "now", "+10h"].map(text);

  const line = (await session.browse("ObjectsFolder")).references.find((link) => link.browseName.name === "Line");
  const variables = await variablesUnder(session, line.nodeId);
  say("browsed", variables.map((nodeId) => nodeId.value));
  say("anonymous writes", await writeBack(session, variables));
  const calls = [["Hold"], ["Resume"], ["AddMaintenance", window], ["RemoveMaintenance", [{ dataType: DataType.UInt32, value: 1 }]]];
  const codes = [];
  for (const [name, inputs] of calls) codes.push((await call(session, name, inputs)).statusCode.name);
  say("anonymous calls", codes);

  const trusted = once(process.stdin, "data");
  say("untrusted", await refusal(login("maria", password)));
  await trusted;
  say("admin", await refusal(login("admin", "made-up")));

  const heard = await subscribe(session, id, index);
  await inSession(true, login("maria", password), async (operator) => {
    say("operator writes", await writeBack(operator, variables));
    const added = await call(operator, "AddMaintenance", window);
    say("added", added.statusCode.name);
    await until(async () => (await read("Makespan")) > 36_000);
    const revision = await read("PlanRevision");
    await until(() => heard.events.some((event) => event.kind === "new_plan" && event.revision >= revision));
    say("after the window", (await read("Makespan")) - (await read(`Machines.${machine}.Starts`))[0]);
    say("unknown machine", (await call(operator, "AddMaintenance", ["nowhere", "now", "+1s"].map(text))).statusCode.name);
    say("unknown window", (await call(operator, "RemoveMaintenance", [{ dataType: DataType.UInt32, value: 9999 }])).statusCode.name);
    say("removed", (await call(operator, "RemoveMaintenance", added.outputArguments)).statusCode.name);
    say("resumed", (await call(operator, "Resume")).statusCode.name);
  });

  const total = await read("PartsTotal");
  const finished = () => heard.events.filter((event) => event.kind === "part_finished").map((event) => event.job);
  await until(() => heard.done.at(-1) === total && finished().length === total);
  say("finished", { done: heard.done, jobs: finished(), sequence: await read("Sequence") });
}

inSession(false, undefined, watch).then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
