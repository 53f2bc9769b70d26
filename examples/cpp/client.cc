// Learns to fit a peg in the simulation, runs it, cancels a run and meets a refusal.
#include <grpcpp/grpcpp.h>

#include <chrono>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <iterator>
#include <string>

#include "compliant_skills/v1/simulation_service.grpc.pb.h"
#include "compliant_skills/v1/skill_service.grpc.pb.h"

namespace api = compliant_skills::v1;
using Skills = api::SkillService::Stub;
using Sim = api::SimulationService::Stub;
using Clock = std::chrono::system_clock;

// Every call needs a context of its own. A run that outlasts its deadline is cancelled.
struct Context : grpc::ClientContext {
  Context() { set_deadline(Clock::now() + std::chrono::seconds(120)); }
};

void Check(const grpc::Status& status) {
  if (status.ok()) return;
  std::cerr << "status " << status.error_code() << ": " << status.error_message() << "\n";
  std::exit(1);
}

template <class Stub, class Request, class Reply>
Reply Ask(Stub& stub, grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Reply*),
          const Request& request = {}) {
  Context context;
  Reply reply;
  Check((stub.*method)(&context, request, &reply));
  return reply;
}

// With TLS and a token if CSKILL_CA_FILE and CSKILL_TOKEN_FILE are set.
std::shared_ptr<grpc::ChannelCredentials> Credentials() {
  const char* authority_path = std::getenv("CSKILL_CA_FILE");
  const char* token_path = std::getenv("CSKILL_TOKEN_FILE");
  if (!authority_path || !token_path) return grpc::InsecureChannelCredentials();
  grpc::SslCredentialsOptions tls;
  std::ifstream authority(authority_path);
  tls.pem_root_certs.assign(std::istreambuf_iterator<char>(authority), {});
  std::string token;
  std::ifstream(token_path) >> token;
  return grpc::CompositeChannelCredentials(grpc::SslCredentials(tls),
                                           grpc::AccessTokenCredentials(token));
}

api::PrimitiveRef Learn(Skills& skills, Sim& sim) {
  // With a real arm, the ids come from RecordDemonstration or UploadDemonstration.
  api::LearnPrimitiveRequest request;
  request.set_name("insert");
  const auto scenes = Ask(sim, &Sim::ListScenes);
  for (const auto& lesson : scenes.lessons()) {
    if (lesson.scene() != "peg") continue;
    *request.mutable_settings()->mutable_center_in_tool_m() = lesson.center_in_tool_m();
    *request.mutable_settings()->mutable_symmetry_axis_in_tool() = lesson.symmetry_axis_in_tool();
    for (const auto& setup : lesson.teach_from()) {
      api::TeachRequest teach;
      *teach.mutable_setup() = setup;
      request.add_demonstrations()->set_id(Ask(sim, &Sim::Teach, teach).demonstration().id());
    }
  }

  const auto learned = Ask(skills, &Skills::LearnPrimitive, request);
  std::cout << "learned: " << learned.summary() << "\n";
  for (const auto& warning : learned.warnings()) {
    std::cout << "warning: " << warning.message() << "\n";
  }
  return learned.ref();
}

void Print(const char* label, const api::RunResult& result) {
  std::cout << label << api::Outcome_Name(result.outcome()) << ": " << result.reason() << "\n";
}

void Run(Skills& skills, const api::ExecuteSequenceRequest& request) {
  Context context;
  auto call = skills.ExecuteSequence(&context, request);
  api::RunResult result;
  for (api::ExecuteSequenceResponse event; call->Read(&event);) {
    if (event.has_result()) {
      result = event.result();
    } else {
      const auto& progress = event.progress();
      std::cout << "progress: " << progress.elapsed_s() << " s " << progress.step() << std::endl;
    }
  }
  Check(call->Finish());
  // A motion that failed is a result too: only the outcome tells.
  Print("job: ", result);
  if (result.outcome() != api::OUTCOME_GOAL_REACHED) std::exit(1);
}

void Cancel(Skills& skills, api::ExecuteSequenceRequest request) {
  // A name finds the run again, and never moves the arm twice.
  request.set_run_name("cpp-" + std::to_string(Clock::now().time_since_epoch().count()));
  Context context;
  auto call = skills.ExecuteSequence(&context, request);
  for (api::ExecuteSequenceResponse event; call->Read(&event);) {
    if (event.progress().step() == "insert") context.TryCancel();
  }
  if (auto status = call->Finish(); status.error_code() != grpc::CANCELLED) Check(status);

  // A cancelled call gives no result. This one ends once the arm is holding.
  api::WatchRunRequest which;
  which.set_run_name(request.run_name());
  Context watching;
  auto watch = skills.WatchRun(&watching, which);
  for (api::WatchRunResponse event; watch->Read(&event);) {
    if (event.has_result()) Print("cancelled: ", event.result());
  }
  Check(watch->Finish());
}

void BeRefused(Skills& skills, api::ExecuteSequenceRequest request) {
  request.mutable_limits()->set_max_force_n(900);  // more than the cell allows
  Context context;
  auto call = skills.ExecuteSequence(&context, request);
  for (api::ExecuteSequenceResponse event; call->Read(&event);) {
  }
  const auto status = call->Finish();
  if (status.error_code() != grpc::INVALID_ARGUMENT) return Check(status);
  std::cout << "refused: " << status.error_message() << "\n";
}

int main() {
  // The service cancels the run of a client that leaves its pings unanswered. Between two Reads,
  // gRPC would otherwise look for them only every 5 s.
  setenv("GRPC_CLIENT_CHANNEL_BACKUP_POLL_INTERVAL_MS", "200", 0);

  const char* address = std::getenv("CSKILL_SERVER");
  auto channel = grpc::CreateChannel(address ? address : "127.0.0.1:50051", Credentials());
  Skills skills(channel);
  Sim sim(channel);

  api::ExecuteSequenceRequest request;
  auto* tare = request.mutable_job()->add_steps();
  tare->set_name("tare");
  tare->mutable_tare();
  auto* insert = request.mutable_job()->add_steps();
  insert->set_name("insert");
  *insert->mutable_stored() = Learn(skills, sim);
  insert->mutable_on_jammed()->set_retrace(true);
  insert->mutable_on_jammed()->set_retries(2);

  // 2 mm off the hole, and in real time, so that there is time to cancel.
  api::ResetSceneRequest reset;
  reset.mutable_setup()->mutable_offset_m()->set_x(0.002);
  reset.set_real_time_factor(1);

  Ask(sim, &Sim::ResetScene, reset);
  Run(skills, request);
  const bool seated = Ask(sim, &Sim::GetGroundTruth).truth().success();
  std::cout << "seated: " << (seated ? "yes" : "no") << "\n";

  Ask(sim, &Sim::ResetScene, reset);
  Cancel(skills, request);
  BeRefused(skills, request);
}
