# The service, with an emulated KUKA arm and force sensor. See docs/container.md.
#
# Both use the host's network, as the service beside a real arm does, and listen on its loopback
# only. Nothing is published, so no other machine can reach the arm.

x-cskill: &cskill
  build:
    context: .
    args:
      BASE_IMAGE: ${BASE_IMAGE:-debian:12-slim}
  network_mode: host
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  skills:
    <<: *cskill
    command: [serve, --config, /etc/cskill/cell.toml]
    volumes:
      - data:/data
      - ./examples/cell-emulator.toml:/etc/cskill/cell.toml:ro
    stop_grace_period: 15s
    depends_on: [emulator]  # so that it is stopped first, and can hand the arm back

  emulator:
    <<: *cskill
    # In lock-step it waits for each answer, so a busy computer causes no fault.
    command: [emulate, --lock-step]
    healthcheck:
      test: [CMD, cskill, emulate, state]

volumes:
  data:
