// Learns to fit a peg in the simulation, runs it, cancels a run and meets a refusal.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const definitions = loadSync(
  ["compliant_skills/v1/skill_service.proto", "compliant_skills/v1/simulation_service.proto"],
  {
    includeDirs: [fileURLToPath(new URL("../../protos", import.meta.url))],
    keepCase: true, // the loader silently drops a field whose name it does not know
    enums: String,
    defaults: true,
  },
);
const api = grpc.loadPackageDefinition(definitions).compliant_skills.v1;

// With TLS and a token if CSKILL_CA_FILE and CSKILL_TOKEN_FILE are set.
function credentials({ CSKILL_CA_FILE, CSKILL_TOKEN_FILE }) {
  if (!CSKILL_CA_FILE) return grpc.credentials.createInsecure();
  const metadata = new grpc.Metadata();
  metadata.set("authorization", `Bearer ${readFileSync(CSKILL_TOKEN_FILE, "utf8").trim()}`);
  return grpc.credentials.combineChannelCredentials(
    grpc.credentials.createSsl(readFileSync(CSKILL_CA_FILE)),
    grpc.credentials.createFromMetadataGenerator((_, done) => done(null, metadata)),
  );
}

const address = process.env.CSKILL_SERVER ?? "127.0.0.1:50051";
const skills = new api.SkillService(address, credentials(process.env));
const sim = new api.SimulationService(address, credentials(process.env));

// A run that outlasts its call's deadline is cancelled.
const deadline = () => ({ deadline: Date.now() + 120_000 });

const ask = (service, method, request = {}) =>
  new Promise((resolve, reject) =>
    service[method](request, deadline(), (error, reply) => (error ? reject(error) : resolve(reply))),
  );

async function follow(call, onProgress = () => {}) {
  let result;
  for await (const event of call) {
    if (event.progress) onProgress(event.progress);
    else result = event.result;
  }
  return result;
}

async function learn() {
  // With a real arm, the ids come from RecordDemonstration or UploadDemonstration.
  const { lessons } = await ask(sim, "ListScenes");
  const { teach_from, center_in_tool_m, symmetry_axis_in_tool } = lessons.find(
    (lesson) => lesson.scene === "peg",
  );
  const demonstrations = [];
  for (const setup of teach_from) {
    demonstrations.push({ id: (await ask(sim, "Teach", { setup })).demonstration.id });
  }

  const settings = { center_in_tool_m, symmetry_axis_in_tool };
  const learned = await ask(skills, "LearnPrimitive", { name: "insert", demonstrations, settings });
  console.log(`learned: ${learned.summary}`);
  for (const warning of learned.warnings) console.log(`warning: ${warning.message}`);
  return learned.ref;
}

async function run(job) {
  const result = await follow(skills.ExecuteSequence({ job }, deadline()), (progress) =>
    console.log(`progress: ${progress.elapsed_s.toFixed(2)} s ${progress.step}`),
  );
  // A motion that failed is a result too: only the outcome tells.
  console.log(`job: ${result.outcome}: ${result.reason}`);
  if (result.outcome !== "OUTCOME_GOAL_REACHED") throw new Error("the job failed");
}

async function cancel(job) {
  const run_name = randomUUID(); // a name finds the run again, and never moves the arm twice
  const call = skills.ExecuteSequence({ job, run_name }, deadline());
  try {
    // Leaving the loop would not cancel the call: the arm would move on.
    await follow(call, (progress) => progress.step === "insert" && call.cancel());
  } catch (error) {
    if (error.code !== grpc.status.CANCELLED) throw error;
  }
  // A cancelled call gives no result. This one ends once the arm is holding.
  const result = await follow(skills.WatchRun({ run_name }, deadline()));
  console.log(`cancelled: ${result.outcome}: ${result.reason}`);
}

async function beRefused(job) {
  const limits = { max_force_n: 900 }; // more than the cell allows
  try {
    await follow(skills.ExecuteSequence({ job, limits }, deadline()));
  } catch (error) {
    if (error.code !== grpc.status.INVALID_ARGUMENT) throw error;
    console.log(`refused: ${error.details}`);
  }
}

const job = {
  steps: [
    { name: "tare", tare: {} },
    { name: "insert", stored: await learn(), on_jammed: { retrace: true, retries: 2 } },
  ],
};
// 2 mm off the hole, and in real time, so that there is time to cancel.
const reset = { setup: { offset_m: { x: 0.002 } }, real_time_factor: 1 };

await ask(sim, "ResetScene", reset);
await run(job);
const { truth } = await ask(sim, "GetGroundTruth");
console.log(`seated: ${truth.success ? "yes" : "no"}`);

await ask(sim, "ResetScene", reset);
await cancel(job);
await beRefused(job);

skills.close();
sim.close();
